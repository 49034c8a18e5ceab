find_package(nanoflann REQUIRED)
roomwire_library(room PUBLIC roomwire_files
                 PRIVATE nanoflann::nanoflann PkgConfig::hdf5 PkgConfig::netcdf)
# Two sites compare the fingerprints of simulated banks, so every machine must round alike.
roomwire_code_options(roomwire_room -ffp-contract=off)
set_source_files_properties(sofa_writer.cpp PROPERTIES
  COMPILE_DEFINITIONS ROOMWIRE_VERSION="${PROJECT_VERSION}")
