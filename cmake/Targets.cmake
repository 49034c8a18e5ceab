add_library(roomwire_options INTERFACE)
target_include_directories(roomwire_options INTERFACE ${PROJECT_SOURCE_DIR}/common ${PROJECT_SOURCE_DIR})
target_compile_options(roomwire_options INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -Wfloat-conversion -Wold-style-cast -Wnon-virtual-dtor
  -Wno-missing-field-initializers $<$<BOOL:${ROOMWIRE_WERROR}>:-Werror>
  # GCC 12 reports overlap in plain std::string concatenation.
  $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>
  # It takes a source for a header when a folder is compiled as one.
  $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_compile_definitions(roomwire_options INTERFACE EIGEN_MPL2_ONLY
  $<$<BOOL:${ROOMWIRE_TESTS}>:ROOMWIRE_CHECK_INVARIANTS>)
target_link_libraries(roomwire_options INTERFACE Threads::Threads fmt::fmt)

# roomwire_compile_by_folder(<target> <source>...) compiles the files of each folder as one, since
# most of the time goes on the headers that they share. So their local names must differ.
function(roomwire_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${ROOMWIRE_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# roomwire_library(<name> [PUBLIC ...] [PRIVATE ...]) makes the static library roomwire_<name> from
# the sources in and below the current folder, main.cpp apart.
function(roomwire_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(roomwire_${name} STATIC ${sources})
  roomwire_compile_by_folder(roomwire_${name} ${sources})
  target_link_libraries(roomwire_${name} PUBLIC roomwire_options ${ARGN})
endfunction()

# roomwire_code_options(<target> <option>...) is for options that change the machine code. Such a
# target does without the precompiled headers, whose own options GCC would silently fall back to.
function(roomwire_code_options target)
  target_compile_options(${target} PRIVATE ${ARGN})
  set_target_properties(${target} PROPERTIES ROOMWIRE_OWN_CODE_OPTIONS ON)
endfunction()

# roomwire_program(<program> <library>) makes build/bin/<program> from main.cpp.
function(roomwire_program program library)
  add_executable(${program} main.cpp)
  target_link_libraries(${program} PRIVATE ${library})
endfunction()

# roomwire_tests(<name> <library>...) makes build/tests/<name>-tests from the current folder.
function(roomwire_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}-tests ${sources})
  roomwire_compile_by_folder(${name}-tests ${sources})
  target_link_libraries(${name}-tests PRIVATE roomwire_test_support ${ARGN})
  set_target_properties(${name}-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME ${name} COMMAND ${name}-tests)
endfunction()
