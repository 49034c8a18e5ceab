#include "field/playback/panning.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>
#include <tuple>

namespace roomwire {
namespace {

using Gains = std::vector<double>;

/// Loudspeakers within this many degrees of elevation are one layer.
constexpr double kLayerDegrees = 20;
/// Triples are sought among this many of the nearest.
constexpr std::size_t kMostCandidates = 24;

double elevation_of(Vec3 v) {
  return degrees(std::atan2(v.z, std::hypot(v.x, v.y)));
}

/// Counter-clockwise, from 0 up to 360.
double turn(double from, double to) {
  return std::fmod(to - from + 1080, 360);
}

/// The loudspeakers on either side of a direction.
struct Arc {
  std::size_t right = 0;
  std::size_t left = 0;
  double from_right = 360;
  double to_left = 361;

  double width() const { return from_right + to_left; }
};

Arc arc_around(double azimuth, const std::vector<Vec3>& loudspeakers,
               const std::vector<std::size_t>& layer) {
  Arc arc;
  for (const std::size_t index : layer) {
    const double behind = turn(azimuth_of(loudspeakers[index]), azimuth);
    if (behind < arc.from_right) std::tie(arc.right, arc.from_right) = std::pair(index, behind);
    if (360 - behind < arc.to_left)
      std::tie(arc.left, arc.to_left) = std::pair(index, 360 - behind);
  }
  return arc;
}

Gains pan_in_layer(double azimuth, const std::vector<Vec3>& loudspeakers,
                   const std::vector<std::size_t>& layer) {
  Gains gains(loudspeakers.size());
  Arc arc = arc_around(azimuth, loudspeakers, layer);
  if (arc.width() > 180.001) {
    const double off_middle = (arc.from_right - arc.to_left) / 2;
    if (std::abs(off_middle) >= 180 - arc.width() / 2 - 1e-6) {
      gains[off_middle > 0 ? arc.left : arc.right] = 1;
      return gains;
    }
    arc = arc_around(azimuth + 180 - 2 * off_middle, loudspeakers, layer);
  }
  // The sine law fails as a pair nears 180 degrees, so a wide pair is treated as a narrower one.
  const double squeeze = std::min(1.0, 150 / arc.width());
  gains[arc.right] += std::sin(radians(squeeze * arc.to_left));
  gains[arc.left] += std::sin(radians(squeeze * arc.from_right));
  return gains;
}

/// Of the triples that enclose the direction, the one with the least total gain is the face of
/// the layout's convex hull.
std::optional<Gains> pan_in_triple(Vec3 towards, const std::vector<Vec3>& loudspeakers) {
  std::vector<std::size_t> near(loudspeakers.size());
  std::iota(near.begin(), near.end(), 0);
  std::ranges::sort(near, {}, [&](std::size_t index) {
    return std::pair(-dot(unit(loudspeakers[index]), towards), index);
  });
  near.resize(std::min(near.size(), kMostCandidates));
  std::optional<Gains> best;
  double least = std::numeric_limits<double>::infinity();
  const auto consider = [&](std::size_t i, std::size_t j, std::size_t k) {
    const Vec3 a = unit(loudspeakers[i]);
    const Vec3 b = unit(loudspeakers[j]);
    const Vec3 c = unit(loudspeakers[k]);
    const double volume = dot(a, cross(b, c));
    if (std::abs(volume) < 1e-6) return;
    const Vec3 gain = (1 / volume) * Vec3{dot(towards, cross(b, c)), dot(towards, cross(c, a)),
                                          dot(towards, cross(a, b))};
    if (std::min({gain.x, gain.y, gain.z}) < -1e-9 || gain.x + gain.y + gain.z > least - 1e-9)
      return;
    least = gain.x + gain.y + gain.z;
    Gains& gains = best.emplace(loudspeakers.size());
    std::tie(gains[i], gains[j], gains[k]) = std::tuple(gain.x, gain.y, gain.z);
  };
  for (std::size_t i = 0; i < near.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      for (std::size_t k = 0; k < j; ++k) consider(near[i], near[j], near[k]);
    }
  }
  return best;
}

Gains pan_at_any_level(Vec3 towards, const std::vector<Vec3>& loudspeakers) {
  const auto off_level = [](Vec3 v) { return std::abs(elevation_of(v)); };
  const double level = elevation_of(std::ranges::min(loudspeakers, {}, off_level));
  std::vector<std::size_t> layer;
  for (std::size_t index = 0; index < loudspeakers.size(); ++index) {
    if (std::abs(elevation_of(loudspeakers[index]) - level) < kLayerDegrees) layer.push_back(index);
  }
  if (layer.size() < loudspeakers.size()) {
    if (const auto gains = pan_in_triple(towards, loudspeakers)) return *gains;
  }
  if (std::hypot(towards.x, towards.y) > 1e-3)
    return pan_in_layer(azimuth_of(towards), loudspeakers, layer);
  Gains alike(loudspeakers.size(), 1);
  return alike;
}

}  // namespace

std::vector<double> pan(Vec3 towards, const std::vector<Vec3>& loudspeakers) {
  Gains gains = towards == Vec3{} ? Gains(loudspeakers.size(), 1)
                                  : pan_at_any_level(unit(towards), loudspeakers);
  const double norm = std::sqrt(std::inner_product(gains.begin(), gains.end(), gains.begin(), 0.0));
  for (double& gain : gains) gain = gain > 1e-6 * norm ? gain / norm : 0;
  return gains;
}

}  // namespace roomwire
