roomwire_library(config PUBLIC roomwire_audio roomwire_field roomwire_net
                 PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json spdlog::spdlog yaml-cpp)
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS ROOMWIRE_VERSION="${PROJECT_VERSION}")
