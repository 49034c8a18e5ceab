roomwire_library(net PUBLIC roomwire_stream PRIVATE PkgConfig::liblo spdlog::spdlog)
