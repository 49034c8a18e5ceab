#pragma once

#include <cstdint>
#include <vector>

#include "room/trajectory.hpp"
#include "stream/wire/settings.hpp"

namespace roomwire {

constexpr std::size_t kMostSources = 64;

/// What an encoder says of its room, again and again, so that a decoder can join at any time.
struct StreamDescription {
  std::uint64_t bank_fingerprint = 0;
  double sample_rate = 48000;
  std::vector<Source> sources;
  Motion motion;
  /// For each source, the gain that brings it to a level fit to code. The decoder undoes it.
  std::vector<float> gains;
  /// Frames in each block that the encoder hands over.
  std::size_t block = 128;
  /// The encoder's share of the latency: from the microphone to the audio callback, and the
  /// extraction's look-ahead.
  double capture_ms = 0;
  double extraction_ms = 0;

  bool operator==(const StreamDescription&) const = default;
};

}  // namespace roomwire
