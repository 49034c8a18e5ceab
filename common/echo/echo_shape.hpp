#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>

namespace roomwire {

/// The size of a canceller's task: a path from each loudspeaker to each microphone.
struct EchoShape {
  std::size_t loudspeakers = 1;
  std::size_t microphones = 1;
  double sample_rate = 48000;
  double tail_s = 0.4;

  std::size_t frames(double seconds) const {
    return static_cast<std::size_t>(std::llround(seconds * sample_rate));
  }
  double seconds(std::size_t count) const { return static_cast<double>(count) / sample_rate; }
  /// The paths are adapted in blocks of about 85 ms, in which a note's partials lie apart.
  std::size_t block() const { return std::bit_ceil(frames(0.06)); }
  std::size_t partitions() const { return (frames(tail_s) + block() - 1) / block(); }
  std::size_t taps() const { return partitions() * block(); }
  /// Loudspeakers may be a second late, and some metres away.
  std::size_t longest_delay() const { return frames(1.1); }
  /// The delay to put before the paths, so that an echo whose first sound has this lag gets nearly
  /// all their taps. Other loudspeakers and microphones may be nearer to each other.
  std::size_t delay_before(std::size_t arrival) const {
    return arrival - std::min({arrival, frames(0.04), taps() / 4});
  }
};

}  // namespace roomwire
