roomwire_library(echo PUBLIC roomwire_files PRIVATE spdlog::spdlog)
# Nothing here is infinite, and looking for that in each complex product would double the work.
roomwire_code_options(roomwire_echo $<$<CONFIG:Release>:-O3>
                      $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
