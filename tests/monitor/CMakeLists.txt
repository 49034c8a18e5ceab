roomwire_tests(monitor roomwire_monitor nlohmann_json::nlohmann_json spdlog::spdlog)
