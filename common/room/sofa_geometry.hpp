#pragma once

#include <string>
#include <vector>

#include "room/geometry.hpp"
#include "room/netcdf_file.hpp"

namespace roomwire {

struct SofaCounts {
  std::size_t measurements = 0;
  std::size_t receivers = 0;
  std::size_t emitters = 1;
};

struct SofaGeometry {
  /// For each measurement, each emitter.
  std::vector<Vec3> positions;
  /// None if the file does not tell its receivers apart.
  std::vector<Vec3> microphones;
};

/// In the file's own coordinates. If the listener moves or turns between measurements, it is held
/// as in the first, and the sources move round it. `name` is for messages.
SofaGeometry read_sofa_geometry(const NetcdfFile& file, const SofaCounts& counts,
                                const std::string& name);

}  // namespace roomwire
