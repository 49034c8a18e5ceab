roomwire_library(tool PUBLIC roomwire_node roomwire_echo
                 PRIVATE PkgConfig::opus nlohmann_json::nlohmann_json spdlog::spdlog)
roomwire_program(room-tool roomwire_tool)
