#pragma once

#include <cmath>

namespace roomwire {

/// A place or a direction in metres: x forward, y left, z up.
struct Vec3 {
  double x = 0;
  double y = 0;
  double z = 0;

  bool operator==(const Vec3&) const = default;
  friend Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Vec3 operator*(double scale, Vec3 v) { return {scale * v.x, scale * v.y, scale * v.z}; }
};

inline double dot(Vec3 a, Vec3 b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

inline double length(Vec3 v) {
  return std::sqrt(dot(v, v));
}

inline double distance(Vec3 a, Vec3 b) {
  return length(a - b);
}

}  // namespace roomwire
