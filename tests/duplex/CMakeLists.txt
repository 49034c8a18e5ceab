roomwire_tests(duplex roomwire_echo roomwire_net nlohmann_json::nlohmann_json)
target_sources(duplex-tests PRIVATE ../end-to-end/stage.cpp)
add_dependencies(duplex-tests duplex-node room-tool)
