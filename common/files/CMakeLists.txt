roomwire_library(files PUBLIC roomwire_dsp PRIVATE PkgConfig::sndfile PkgConfig::libxxhash)
