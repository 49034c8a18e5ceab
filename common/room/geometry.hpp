#pragma once

#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace roomwire {

/// No place in a room is farther than this from the origin.
constexpr double kFarthestMetres = 10000;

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

inline Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/// Of length 1, or 0 for no direction.
inline Vec3 unit(Vec3 v) {
  return v == Vec3{} ? v : (1 / length(v)) * v;
}

constexpr double radians(double degrees) {
  return degrees * std::numbers::pi / 180;
}

constexpr double degrees(double radians) {
  return radians * 180 / std::numbers::pi;
}

/// The unit vector at angles in degrees: counter-clockwise from x, and up from the horizon.
Vec3 direction(double azimuth, double elevation = 0);
/// In degrees, from -180 to 180.
double azimuth_of(Vec3 v);
Vec3 centroid(const std::vector<Vec3>& points);
/// The least and the greatest corner of the box round at least one point.
std::pair<Vec3, Vec3> bounds_of(const std::vector<Vec3>& points);
/// The indices of two points that are the same to a micrometre, if there are any.
std::optional<std::pair<std::size_t, std::size_t>> find_repeat(const std::vector<Vec3>& points);
/// Rounded, since converting from spherical coordinates is not exact.
Vec3 in_micrometres(Vec3 place);
/// As in "[2, 0.5, 0]", for messages.
std::string place_text(Vec3 place);

/// Both ends are included.
std::vector<Vec3> line_points(Vec3 from, Vec3 to, std::size_t count);
/// A box between two corners, with x changing fastest.
std::vector<Vec3> grid_points(Vec3 from, Vec3 to, std::size_t along_x, std::size_t along_y,
                              std::size_t along_z = 1);
/// Level, and counter-clockwise from `first_angle` degrees.
std::vector<Vec3> circle_points(Vec3 center, double radius, std::size_t count,
                                double first_angle = 0);

}  // namespace roomwire
