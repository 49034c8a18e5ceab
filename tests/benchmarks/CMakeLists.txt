add_custom_target(benchmarks)

# roomwire_benchmark(<name> <library>...) makes build/benchmarks/<name> from <name>.cpp, on request.
function(roomwire_benchmark name)
  add_executable(benchmark-${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(benchmark-${name} PRIVATE ${ARGN})
  set_target_properties(benchmark-${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/benchmarks)
  add_dependencies(benchmarks benchmark-${name})
endfunction()

roomwire_benchmark(bits roomwire_tool)
roomwire_benchmark(opus-model roomwire_stream PkgConfig::opus)
roomwire_benchmark(latency roomwire_test_support roomwire_files)
roomwire_benchmark(bandwidth roomwire_dsp)
roomwire_benchmark(zita roomwire_tool zita-convolver)
roomwire_benchmark(jack-room roomwire_test_support roomwire_files)
roomwire_benchmark(echo roomwire_echo speexdsp)
roomwire_benchmark(echo-removal roomwire_echo speexdsp)
roomwire_benchmark(echo-nodes roomwire_test_support roomwire_files nlohmann_json::nlohmann_json)
