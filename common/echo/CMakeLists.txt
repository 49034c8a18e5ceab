roomwire_library(echo PUBLIC roomwire_files PRIVATE spdlog::spdlog)
# Nothing here is infinite, and looking for that in each complex product would double the work.
target_compile_options(roomwire_echo PRIVATE $<$<CONFIG:Release>:-O3>
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
