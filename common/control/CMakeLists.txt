roomwire_library(control PUBLIC roomwire_config
                 PRIVATE nlohmann_json::nlohmann_json PkgConfig::libsodium spdlog::spdlog)
