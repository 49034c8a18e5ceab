roomwire_library(node PUBLIC roomwire_monitor spdlog::spdlog)
