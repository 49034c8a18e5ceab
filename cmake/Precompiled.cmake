# GCC reads the standard headers once for all targets. CMake's own precompiled headers are made
# again for each set of flags. scripts/lint and Clang do without them.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  return()
endif()

set(header ${PROJECT_BINARY_DIR}/standard_headers.hpp)
configure_file(${CMAKE_CURRENT_LIST_DIR}/standard_headers.hpp ${header} COPYONLY)
string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
set(definitions "$<TARGET_PROPERTY:spdlog::spdlog,INTERFACE_COMPILE_DEFINITIONS>")
add_custom_command(OUTPUT ${header}.gch DEPENDS ${header} COMMAND_EXPAND_LISTS VERBATIM
  COMMAND ${CMAKE_CXX_COMPILER} ${flags} -std=c++20 -Wpedantic -pthread
          "-D$<JOIN:${definitions},;-D>" -x c++-header ${header} -o ${header}.gch)
add_custom_target(standard-headers DEPENDS ${header}.gch)

add_dependencies(roomwire_options standard-headers)
target_compile_definitions(roomwire_options INTERFACE ${definitions})
target_compile_options(roomwire_options INTERFACE -pthread
  $<$<NOT:$<BOOL:$<TARGET_PROPERTY:ROOMWIRE_OWN_CODE_OPTIONS>>>:--include=${header}>
  # libstdc++ silences these false alarms in std::string by pragmas, which GCC 12 does not precompile.
  -Wno-array-bounds -Wno-stringop-overflow -Wno-stringop-overread)
