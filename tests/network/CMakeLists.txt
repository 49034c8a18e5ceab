roomwire_tests(network roomwire_net nlohmann_json::nlohmann_json)
add_dependencies(network-tests encoder-node decoder-node room-tool)
