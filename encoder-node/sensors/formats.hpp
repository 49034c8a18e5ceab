#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

// Each parser takes one datagram, and returns nothing if it is malformed. Numbers are passed on as
// they came, NaN included.

struct PsnTracker {
  std::uint16_t id = 0;
  /// In metres.
  std::optional<Vec3> position;
  std::optional<float> validity;
};

/// The trackers of a PosiStageNet 2 data packet; none for its other packets.
std::optional<std::vector<PsnTracker>> parse_posistagenet(std::string_view datagram);

/// x, y and z in centimetres, and then yaw, pitch and roll.
using OpenTrackPose = std::array<double, 6>;

std::optional<OpenTrackPose> parse_opentrack(std::string_view datagram);

}  // namespace roomwire
