#pragma once

#include <filesystem>
#include <optional>
#include <string_view>
#include <vector>

#include "room/trajectory.hpp"

namespace roomwire {

/// Where a source is at each time of emission: straight between its points, and still beyond its
/// ends. Any thread may ask, the audio thread too.
class Track {
 public:
  struct Point {
    double seconds = 0;
    Vec3 place;
  };

  /// At least one, in order of time.
  explicit Track(std::vector<Point> points) : points_(std::move(points)) {}

  Vec3 at(double seconds) const;
  const std::vector<Point>& points() const { return points_; }

 private:
  std::vector<Point> points_;
};

/// From a table with the columns t, x, y and perhaps z. These throw InputError.
Track read_track(const std::filesystem::path& file);
Track parse_track(std::string_view bytes, const std::string& name);

/// One for each source; none for a source that stands still or follows a sensor.
using Tracks = std::vector<std::optional<Track>>;

/// Sources follow their tracks, and those without one stay at their position.
class TrackTrajectory : public Trajectory {
 public:
  TrackTrajectory(const std::vector<Source>& sources, const Tracks& tracks, const Motion& motion,
                  double sample_rate);

  Vec3 at(std::size_t source, std::int64_t knot) override;

 private:
  std::vector<Track> tracks_;
  double seconds_per_knot_;
};

}  // namespace roomwire
