roomwire_library(monitor PUBLIC roomwire_control
                 PRIVATE nlohmann_json::nlohmann_json PkgConfig::cpp-httplib spdlog::spdlog)
set_source_files_properties(figures.cpp PROPERTIES
  COMPILE_DEFINITIONS ROOMWIRE_VERSION="${PROJECT_VERSION}")

# The live page is built into the programs.
file(GLOB page_files CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
foreach(file ${page_files})
  get_filename_component(name ${file} NAME)
  file(READ ${file} content)
  string(APPEND PAGE_FILES "      {\"/${name}\", R\"page(${content})page\"},\n")
endforeach()
configure_file(page_files.cpp.in page_files.cpp @ONLY)
target_sources(roomwire_monitor PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp)
