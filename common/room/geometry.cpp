#include "room/geometry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

namespace roomwire {

Vec3 direction(double azimuth, double elevation) {
  // Rounding makes right angles exact, and hides the last bit, in which maths libraries differ.
  const auto rounded = [](double value) { return std::round(value * 1e10) / 1e10 + 0.0; };
  const double level = std::cos(radians(elevation));
  return {rounded(level * std::cos(radians(azimuth))), rounded(level * std::sin(radians(azimuth))),
          rounded(std::sin(radians(elevation)))};
}

double azimuth_of(Vec3 v) {
  return degrees(std::atan2(v.y, v.x));
}

Vec3 centroid(const std::vector<Vec3>& points) {
  if (points.empty()) return {};
  return (1 / static_cast<double>(points.size())) *
         std::accumulate(points.begin(), points.end(), Vec3{});
}

std::pair<Vec3, Vec3> bounds_of(const std::vector<Vec3>& points) {
  const auto [back, front] = std::ranges::minmax(points, {}, &Vec3::x);
  const auto [right, left] = std::ranges::minmax(points, {}, &Vec3::y);
  const auto [low, high] = std::ranges::minmax(points, {}, &Vec3::z);
  return {{back.x, right.y, low.z}, {front.x, left.y, high.z}};
}

std::optional<std::pair<std::size_t, std::size_t>> find_repeat(const std::vector<Vec3>& points) {
  std::map<std::array<double, 3>, std::size_t> seen;
  for (std::size_t index = 0; index < points.size(); ++index) {
    const Vec3 fine = in_micrometres(points[index]);
    const auto [earlier, is_new] = seen.insert({{fine.x, fine.y, fine.z}, index});
    if (!is_new) return std::pair(earlier->second, index);
  }
  return std::nullopt;
}

Vec3 in_micrometres(Vec3 place) {
  return {std::round(1e6 * place.x), std::round(1e6 * place.y), std::round(1e6 * place.z)};
}

std::string place_text(Vec3 place) {
  const auto millimetres = [](double value) { return std::round(value * 1000) / 1000 + 0.0; };
  return fmt::format("[{:g}, {:g}, {:g}]", millimetres(place.x), millimetres(place.y),
                     millimetres(place.z));
}

std::vector<Vec3> line_points(Vec3 from, Vec3 to, std::size_t count) {
  std::vector<Vec3> points(count, from);
  for (std::size_t index = 1; index < count; ++index) {
    points[index] =
        from + static_cast<double>(index) / static_cast<double>(count - 1) * (to - from);
  }
  return points;
}

std::vector<Vec3> grid_points(Vec3 from, Vec3 to, std::size_t along_x, std::size_t along_y,
                              std::size_t along_z) {
  std::vector<Vec3> points;
  for (const Vec3 layer : line_points(from, to, along_z)) {
    for (const Vec3 row : line_points(from, to, along_y)) {
      for (const Vec3 column : line_points(from, to, along_x))
        points.push_back({column.x, row.y, layer.z});
    }
  }
  return points;
}

std::vector<Vec3> circle_points(Vec3 center, double radius, std::size_t count, double first_angle) {
  std::vector<Vec3> points;
  for (std::size_t index = 0; index < count; ++index) {
    const double turned = 360 * static_cast<double>(index) / static_cast<double>(count);
    points.push_back(center + radius * direction(first_angle + turned));
  }
  return points;
}

}  // namespace roomwire
