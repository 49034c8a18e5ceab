find_package(doctest REQUIRED)
pkg_check_modules(jack REQUIRED IMPORTED_TARGET jack)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(roomwire_test_support STATIC ${support})
roomwire_compile_by_folder(roomwire_test_support ${support})
# A benchmark has a main() of its own, and the usual allocator.
set_source_files_properties(support/main.cpp support/allocations.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(roomwire_test_support PUBLIC roomwire_dsp doctest::doctest
                      PRIVATE roomwire_audio PkgConfig::jack)
target_compile_definitions(roomwire_test_support PUBLIC
  ROOMWIRE_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" ROOMWIRE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
