#pragma once

#include <deque>

#include "encoder-node/sensors/sensor_reader.hpp"
#include "room/geometry.hpp"

namespace roomwire {

/// A source's path around one moment. Times are seconds on the clock by which readings arrive.
struct Estimate {
  double time = 0;
  Vec3 place;
  Vec3 velocity;
  Vec3 acceleration;
  /// The newest reading itself: where the source stays if no more come.
  Vec3 resting_place;
  /// For how long it holds without them.
  double coast = 0;

  Vec3 at(double when) const {
    const double ahead = when - time;
    return place + ahead * velocity + (ahead * ahead / 2) * acceleration;
  }
};

/// Fits a parabola to the latest readings. Its speed and its bend count only as far as they stand
/// out of the sensor's noise, so a clean sensor is followed exactly and a noisy one steadily.
class PathFit {
 public:
  PathFit(double span_s, double max_speed) : span_s_(span_s), max_speed_(max_speed) {}

  /// Takes a finite reading, unless the source cannot have got there so soon.
  bool add(double time, const Reading& reading);
  /// Once a reading has been taken.
  Estimate estimate() const;
  /// The sensor's own interval, which missing and late readings do not sway; 0 if it is unknown.
  double period() const;

 private:
  struct Point {
    double time = 0;
    Vec3 place;
  };

  std::vector<Point> recent_points() const;

  double span_s_;
  double max_speed_;
  /// Newest first.
  std::deque<Point> points_;
  int jumps_in_a_row_ = 0;
};

}  // namespace roomwire
