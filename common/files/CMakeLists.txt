roomwire_library(files PUBLIC roomwire_dsp
                 PRIVATE PkgConfig::libutf8proc PkgConfig::sndfile PkgConfig::libxxhash spdlog::spdlog)
