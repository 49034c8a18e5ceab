roomwire_tests(network roomwire_files nlohmann_json::nlohmann_json)
add_dependencies(network-tests encoder-node decoder-node room-tool)
