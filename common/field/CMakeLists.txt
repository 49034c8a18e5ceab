roomwire_library(field PUBLIC roomwire_room PRIVATE Eigen3::Eigen spdlog::spdlog)
target_compile_options(roomwire_field PRIVATE $<$<CONFIG:Release>:-O3>)
