#include "encoder-node/sensors/path_fit.hpp"

#include <algorithm>

namespace roomwire {
namespace {

/// After a longer silence the old readings say nothing, and any new place is believed.
constexpr double kLongestGapS = 0.3;
/// Coordinates sent one by one, within this time, are one reading.
constexpr double kOneReadingS = 0.002;
/// Noise, and readings that come bunched, may move a source this far in no time.
constexpr double kSlackMetres = 0.15;
/// Jumps that keep coming are a real move, and not a glitch.
constexpr int kLongestGlitch = 3;
constexpr std::size_t kMostPoints = 256;
/// A parabola, and two more to tell the noise by.
constexpr std::size_t kFewestPoints = 5;

/// The share of a fitted term to keep: none if noise alone would often give its `power`.
double trust(double power, double noise) {
  return power > 0 ? std::max(0.0, 1 - 6 * noise / power) : 0;
}

}  // namespace

bool PathFit::add(double time, const Reading& reading) {
  const double gap = points_.empty() ? kLongestGapS : time - points_.front().time;
  const bool amends = reading.partial && gap < kOneReadingS;
  const bool believed = gap >= kLongestGapS || (amends && points_.size() == 1);
  if (!believed &&
      distance(reading.place, points_.front().place) > kSlackMetres + max_speed_ * gap) {
    ++jumps_in_a_row_;
    return false;
  }
  if (gap >= kLongestGapS || jumps_in_a_row_ > kLongestGlitch) points_.clear();
  jumps_in_a_row_ = 0;
  if (!amends || points_.empty()) points_.push_front({time});
  points_.front().place = reading.place;
  if (points_.size() > kMostPoints) points_.pop_back();
  return true;
}

double PathFit::period() const {
  constexpr std::size_t kStride = 4;
  std::vector<double> intervals;
  for (std::size_t i = 0; i + kStride < points_.size(); ++i) {
    intervals.push_back((points_[i].time - points_[i + kStride].time) / kStride);
  }
  if (intervals.empty()) return 0;
  const auto typical = intervals.begin() + std::ssize(intervals) / 3;
  std::ranges::nth_element(intervals, typical);
  return *typical;
}

/// With times counted from the newest. A reading can be late but never early, so those that came
/// closer together than the sensor sends them are spread back into the past.
std::vector<PathFit::Point> PathFit::recent_points() const {
  const double spacing = period();
  std::vector<Point> recent;
  for (const Point& point : points_) {
    double time = point.time - points_.front().time;
    if (!recent.empty()) time = std::min(time, recent.back().time - spacing);
    if (time < -span_s_ && recent.size() >= kFewestPoints) break;
    recent.push_back({time, point.place});
  }
  return recent;
}

Estimate PathFit::estimate() const {
  const Point& newest = points_.front();
  Estimate estimate{.time = newest.time, .place = newest.place, .resting_place = newest.place};
  const std::vector<Point> points = recent_points();
  if (points.size() < kFewestPoints || points.back().time > -kOneReadingS) return estimate;

  // Least squares on the orthogonal terms 1, u and u^2 - skew u - spread, where u is centred time.
  const auto count = static_cast<double>(points.size());
  const auto mean_of = [&](auto term) {
    decltype(term(newest)) sum{};
    for (const Point& point : points) sum = sum + term(point);
    return (1 / count) * sum;
  };
  const double centre = mean_of([](const Point& p) { return p.time; });
  const auto line = [&](double time) { return time - centre; };
  const double spread = mean_of([&](const Point& p) { return std::pow(line(p.time), 2); });
  const double skew = mean_of([&](const Point& p) { return std::pow(line(p.time), 3); }) / spread;
  const auto curve = [&](double time) { return line(time) * (line(time) - skew) - spread; };
  const double curve_power = mean_of([&](const Point& p) { return std::pow(curve(p.time), 2); });
  if (!(curve_power > 0)) return estimate;

  const Vec3 middle = mean_of([](const Point& p) { return p.place; });
  Vec3 slope = mean_of([&](const Point& p) { return (line(p.time) / spread) * p.place; });
  Vec3 bend = mean_of([&](const Point& p) { return (curve(p.time) / curve_power) * p.place; });
  const auto fitted = [&](double time) { return middle + line(time) * slope + curve(time) * bend; };
  const double noise =
      mean_of([&](const Point& p) { return std::pow(distance(p.place, fitted(p.time)), 2); }) /
      (count - 3);
  slope = trust(dot(slope, slope) * spread, noise) * slope;
  bend = trust(dot(bend, bend) * curve_power, noise) * bend;

  const Vec3 velocity = slope + (2 * line(0) - skew) * bend;
  if (length(velocity) > max_speed_) return estimate;
  estimate.place = fitted(0);
  estimate.velocity = velocity;
  estimate.acceleration = 2 * bend;
  return estimate;
}

}  // namespace roomwire
