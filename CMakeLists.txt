cmake_minimum_required(VERSION 3.25)
project(roomwire VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Carries a whole sound field between rooms")

option(ROOMWIRE_WERROR "Treat compiler warnings as errors" OFF)
option(ROOMWIRE_TESTS "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_link_options(LINKER:--as-needed)

include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_custom_target(layers ALL
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${PROJECT_SOURCE_DIR}/cmake/CheckLayers.cmake
  COMMENT "Checking the layers")

add_subdirectory(common/realtime)
add_subdirectory(common/dsp)
add_subdirectory(common/files)
add_subdirectory(common/room)
add_subdirectory(common/field)
add_subdirectory(common/echo)
add_subdirectory(proto)
add_subdirectory(common/stream)
add_subdirectory(common/audio)
add_subdirectory(common/net)
add_subdirectory(common/config)
add_subdirectory(common/control)
add_subdirectory(common/monitor)
add_subdirectory(common/node)
add_subdirectory(encoder-node)
add_subdirectory(decoder-node)
add_subdirectory(duplex-node)
add_subdirectory(room-tool)
add_subdirectory(packaging)

if(ROOMWIRE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
