roomwire_library(tool PUBLIC roomwire_node
                 PRIVATE nlohmann_json::nlohmann_json spdlog::spdlog)
roomwire_program(room-tool roomwire_tool)
