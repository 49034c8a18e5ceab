#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

// Each parser takes one datagram, and returns nothing if it is malformed. Numbers are passed on as
// they came, NaN included.

struct OscMessage {
  std::string address;
  /// One for each argument: NaN for one that is not a number.
  std::vector<double> numbers;
};

/// A message, or every message of a bundle and of the bundles in it.
std::optional<std::vector<OscMessage>> parse_osc(std::string_view datagram);

struct PsnTracker {
  std::uint16_t id = 0;
  /// In metres.
  std::optional<Vec3> position;
  std::optional<float> validity;
};

/// The trackers of a PosiStageNet 2 data packet; none for its other packets.
std::optional<std::vector<PsnTracker>> parse_posistagenet(std::string_view datagram);

/// In metres.
std::optional<Vec3> parse_opentrack(std::string_view datagram);

}  // namespace roomwire
