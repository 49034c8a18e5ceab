roomwire_library(dsp PUBLIC roomwire_realtime
                 PRIVATE PkgConfig::libhwy PkgConfig::kissfft-float PkgConfig::soxr)
# The plain loops over samples here are worth vectorising.
roomwire_code_options(roomwire_dsp $<$<CONFIG:Release>:-O3>)
# Vectors whose width is unknown until run time cannot be kept in structs.
target_compile_definitions(roomwire_dsp PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_SSSE3)")
# Highway reads these again for each instruction set.
set_source_files_properties(fast_fft.cpp kernels.cpp partition_products.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Simulated banks are built from this, and must come out the same on every machine.
set_source_files_properties(fractional_delay.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
