roomwire_tests(report roomwire_tool nlohmann_json::nlohmann_json)
add_dependencies(report-tests room-tool)
