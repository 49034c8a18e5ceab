roomwire_tests(end-to-end roomwire_encoder roomwire_decoder roomwire_tool nlohmann_json::nlohmann_json)
add_dependencies(end-to-end-tests encoder-node decoder-node room-tool)
