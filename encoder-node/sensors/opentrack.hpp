#pragma once

#include <cstdint>
#include <optional>

#include "encoder-node/sensors/formats.hpp"

namespace roomwire {

/// Undoes what OpenTrack does for the sake of games. It sends zeros before it starts and when it
/// stops, moves its origin to the head whenever it is centred, and clips each axis at a limit.
class OpenTrackFollower {
 public:
  explicit OpenTrackFollower(bool follow_centering) : follow_centering_(follow_centering) {}

  /// In metres from the origin that OpenTrack had at first. Nothing if it is not tracking.
  std::optional<Vec3> place_of(const OpenTrackPose& pose);

  std::uint64_t recenterings() const { return recenterings_; }
  /// Readings in which an axis stood at a limit.
  std::uint64_t clipped() const { return clipped_; }

 private:
  void watch_limits(const OpenTrackPose& pose);

  bool follow_centering_;
  std::optional<OpenTrackPose> last_;
  double last_step_ = 0;
  Vec3 origin_;
  int pinned_in_a_row_ = 0;
  std::uint64_t recenterings_ = 0;
  std::uint64_t clipped_ = 0;
};

}  // namespace roomwire
