find_package(Threads REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Protobuf REQUIRED)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)

# Each becomes the target PkgConfig::<name>.
find_package(PkgConfig REQUIRED)
foreach(name cpp-httplib kissfft-float libhwy liblo libsodium libutf8proc libxxhash netcdf opus
             portaudio-2.0 sndfile soxr)
  pkg_check_modules(${name} REQUIRED IMPORTED_TARGET ${name})
endforeach()
pkg_search_module(hdf5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)
