# Fails the build if a file of common/ includes one of a layer that it may not use.
# Run as: cmake -DROOT=<source folder> -P CheckLayers.cmake
cmake_minimum_required(VERSION 3.25)

# Each layer may use itself and those before it.
set(layers
    realtime dsp files room
    field/hearing field/design field/render field/playback field/extract field/learn field/ambience
    echo stream/wire stream/send stream/receive audio net config control monitor node)

file(GLOB_RECURSE sources RELATIVE ${ROOT}/common ${ROOT}/common/*.cpp ${ROOT}/common/*.hpp)
foreach(source ${sources})
  get_filename_component(layer ${source} DIRECTORY)
  while(NOT layer IN_LIST layers AND layer MATCHES "/")
    get_filename_component(layer ${layer} DIRECTORY)
  endwhile()
  list(FIND layers ${layer} rank)
  if(rank EQUAL -1)
    message(SEND_ERROR "common/${source} is in no layer; add its folder to cmake/CheckLayers.cmake")
    continue()
  endif()
  math(EXPR count "${rank} + 1")
  list(SUBLIST layers 0 ${count} allowed)
  list(JOIN allowed "|" allowed)
  file(STRINGS ${ROOT}/common/${source} includes REGEX "^#include \".*/.*\\.hpp\"")
  list(FILTER includes EXCLUDE REGEX "\"(${allowed})/")
  foreach(line ${includes})
    message(SEND_ERROR "common/${source} may not use a later layer: ${line}")
  endforeach()
endforeach()
