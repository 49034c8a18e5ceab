roomwire_library(field PUBLIC roomwire_room PRIVATE Eigen3::Eigen spdlog::spdlog)
roomwire_code_options(roomwire_field $<$<CONFIG:Release>:-O3>)
