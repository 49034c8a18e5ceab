#pragma once

#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

/// The gain at an angle a off the axis: 1; (1 + cos a) / 2; cos a in front and 0 behind.
enum class Pattern { kOmni, kCardioid, kShotgun };

struct Microphone {
  Vec3 position;
  /// A unit vector.
  Vec3 facing{1, 0, 0};
  Pattern pattern = Pattern::kOmni;

  /// For sound that comes from the direction of the unit vector `towards`.
  double gain(Vec3 towards) const {
    if (pattern == Pattern::kOmni) return 1;
    const double cosine = dot(facing, towards);
    if (pattern == Pattern::kCardioid) return (1 + cosine) / 2;
    return cosine > 0 ? cosine : 0;
  }
};

/// Facing outward, and counter-clockwise from `first_angle` degrees.
std::vector<Microphone> microphone_circle(Vec3 center, double radius, std::size_t count,
                                          double first_angle = 0, Pattern pattern = Pattern::kOmni);
std::vector<Vec3> positions_of(const std::vector<Microphone>& microphones);

}  // namespace roomwire
