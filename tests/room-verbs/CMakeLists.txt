roomwire_tests(room-verbs roomwire_config nlohmann_json::nlohmann_json)
add_dependencies(room-verbs-tests room-tool)
