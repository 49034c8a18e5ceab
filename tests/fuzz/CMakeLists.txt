option(ROOMWIRE_FUZZ "Build the libFuzzer targets; the preset 'fuzz' sets this" OFF)
add_custom_target(fuzzers)

# roomwire_fuzzer(<name> SOURCES ... LIBRARIES ...) makes build-fuzz/fuzz/<name> from <name>.cpp.
# Naming single sources spares the build the libraries that they belong to.
function(roomwire_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 fuzzer "" "" "SOURCES;LIBRARIES")
  # Other builds still declare the target, which tells clang-tidy how to compile it.
  add_executable(fuzz-${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(fuzz-${name} PRIVATE roomwire_files ${fuzzer_LIBRARIES})
  if(ROOMWIRE_FUZZ)
    list(TRANSFORM fuzzer_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/)
    target_sources(fuzz-${name} PRIVATE entry.cpp ${fuzzer_SOURCES})
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
    set_target_properties(fuzz-${name} PROPERTIES
      OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/fuzz)
    add_dependencies(fuzzers fuzz-${name})
  endif()
endfunction()

set(tracks common/room/geometry.cpp common/room/place_columns.cpp common/room/track.cpp)
roomwire_fuzzer(datagrams LIBRARIES roomwire_stream roomwire_proto
  SOURCES tests/stream/simulation.cpp tests/support/allocations.cpp)
roomwire_fuzzer(responses LIBRARIES roomwire_field)
roomwire_fuzzer(relay SOURCES common/net/relay_protocol.cpp)
roomwire_fuzzer(sensors LIBRARIES PkgConfig::liblo
  SOURCES common/config/sensor_settings.cpp ${tracks}
          common/net/osc.cpp encoder-node/sensors/formats.cpp encoder-node/sensors/opentrack.cpp
          encoder-node/sensors/path_fit.cpp encoder-node/sensors/sensor_reader.cpp
          encoder-node/sensors/tracker.cpp)
roomwire_fuzzer(tables SOURCES ${tracks})
