# Each file verbs/NAME.cpp defines `void add_NAME_verb(Command tool)`.
file(GLOB verbs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/verbs verbs/*.cpp)
foreach(file ${verbs})
  get_filename_component(verb ${file} NAME_WE)
  string(APPEND declarations "void add_${verb}_verb(Command tool);\n")
  string(APPEND calls "add_${verb}_verb(tool);\n")
endforeach()
file(CONFIGURE OUTPUT verb_list.hpp CONTENT
  "namespace roomwire {\n${declarations}inline void add_verbs([[maybe_unused]] Command tool) {\n${calls}}}\n")

roomwire_library(tool PUBLIC roomwire_config PRIVATE spdlog::spdlog nlohmann_json::nlohmann_json)
foreach(folder files room field stream audio net monitor node)
  if(TARGET roomwire_${folder})
    target_link_libraries(roomwire_tool PUBLIC roomwire_${folder})
  endif()
endforeach()
target_link_libraries(roomwire_tool PRIVATE PkgConfig::liblo)
roomwire_program(room-tool roomwire_tool)
target_include_directories(room-tool PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
