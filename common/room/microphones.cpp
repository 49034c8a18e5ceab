#include "room/microphones.hpp"

namespace roomwire {

std::vector<Microphone> microphone_circle(Vec3 center, double radius, std::size_t count,
                                          double first_angle, Pattern pattern) {
  std::vector<Microphone> microphones;
  for (const Vec3 outward : circle_points({}, 1, count, first_angle)) {
    microphones.push_back({center + radius * outward, outward, pattern});
  }
  return microphones;
}

std::vector<Vec3> positions_of(const std::vector<Microphone>& microphones) {
  std::vector<Vec3> positions;
  positions.reserve(microphones.size());
  for (const Microphone& microphone : microphones) positions.push_back(microphone.position);
  return positions;
}

}  // namespace roomwire
