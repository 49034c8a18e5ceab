roomwire_tests(page roomwire_monitor nlohmann_json::nlohmann_json)
add_dependencies(page-tests encoder-node decoder-node)
