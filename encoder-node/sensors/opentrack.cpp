#include "encoder-node/sensors/opentrack.hpp"

#include <algorithm>

namespace roomwire {
namespace {

/// Centring is a leap from well outside this many metres of the origin to within them.
constexpr double kCentredMetres = 0.02;
constexpr int kLeastPinnedReadings = 20;

Vec3 metres_of(const OpenTrackPose& pose) {
  return 0.01 * Vec3{pose[0], pose[1], pose[2]};
}

/// The limits that OpenTrack offers are round numbers, on which no head stays by chance.
bool is_limit(double centimetres) {
  return std::abs(centimetres) > 9 && std::abs(std::remainder(centimetres, 5)) < 1e-3;
}

}  // namespace

std::optional<Vec3> OpenTrackFollower::place_of(const OpenTrackPose& pose) {
  if (pose == OpenTrackPose{}) return std::nullopt;
  const Vec3 place = metres_of(pose);
  if (!(length(place) <= kFarthestMetres)) return place;
  if (last_) {
    const Vec3 before = metres_of(*last_);
    const double step = distance(place, before);
    if (length(place) < kCentredMetres && step > kCentredMetres + 3 * last_step_) {
      ++recenterings_;
      if (!follow_centering_) origin_ = origin_ + before;
    } else {
      last_step_ = step;
    }
    watch_limits(pose);
  }
  last_ = pose;
  return origin_ + place;
}

void OpenTrackFollower::watch_limits(const OpenTrackPose& pose) {
  if (pose == *last_) return;
  const bool pinned = std::ranges::any_of(std::array{0, 1, 2}, [&](int axis) {
    return is_limit(pose[axis]) && pose[axis] == (*last_)[axis];
  });
  pinned_in_a_row_ = pinned ? std::min(pinned_in_a_row_ + 1, kLeastPinnedReadings) : 0;
  if (pinned_in_a_row_ == kLeastPinnedReadings) ++clipped_;
}

}  // namespace roomwire
