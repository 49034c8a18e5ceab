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

# In dependency order: a folder uses only those above it.
foreach(folder common/dsp common/files common/room common/field proto common/stream common/audio
               common/net common/config common/monitor common/node
               encoder-node decoder-node room-tool packaging)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()

if(ROOMWIRE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
