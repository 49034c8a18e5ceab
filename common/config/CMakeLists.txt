roomwire_library(config PUBLIC roomwire_dsp roomwire_files
                 PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json spdlog::spdlog yaml-cpp)
foreach(folder room field stream audio net)
  if(TARGET roomwire_${folder})
    target_link_libraries(roomwire_config PUBLIC roomwire_${folder})
  endif()
endforeach()
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS ROOMWIRE_VERSION="${PROJECT_VERSION}")
