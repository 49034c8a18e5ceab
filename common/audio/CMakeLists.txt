roomwire_library(audio PUBLIC roomwire_files PRIVATE PkgConfig::portaudio-2.0 spdlog::spdlog)
