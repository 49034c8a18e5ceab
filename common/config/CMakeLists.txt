roomwire_library(config PUBLIC roomwire_dsp PRIVATE CLI11::CLI11)
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS ROOMWIRE_VERSION="${PROJECT_VERSION}")
