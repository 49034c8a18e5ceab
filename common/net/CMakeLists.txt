roomwire_library(net PUBLIC roomwire_stream PRIVATE spdlog::spdlog)
