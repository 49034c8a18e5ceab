roomwire_tests(room-verbs roomwire_tool roomwire_proto nlohmann_json::nlohmann_json)
add_dependencies(room-verbs-tests encoder-node decoder-node room-tool)
