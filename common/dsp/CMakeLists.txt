roomwire_library(dsp PRIVATE PkgConfig::libhwy PkgConfig::kissfft-float PkgConfig::soxr)
# The plain loops over samples here are worth vectorising.
target_compile_options(roomwire_dsp PRIVATE $<$<CONFIG:Release>:-O3>)
