roomwire_library(stream PUBLIC roomwire_field roomwire_files
                 PRIVATE roomwire_proto PkgConfig::opus PkgConfig::libsodium spdlog::spdlog)
