pkg_check_modules(alsa REQUIRED IMPORTED_TARGET alsa)
pkg_check_modules(jack REQUIRED IMPORTED_TARGET jack)
roomwire_library(audio PUBLIC roomwire_files
                 PRIVATE PkgConfig::alsa PkgConfig::jack PkgConfig::portaudio-2.0 spdlog::spdlog)
