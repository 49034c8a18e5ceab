#pragma once

#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// Finds the steady part of a recording of noise: each channel's DC offset, and any tones that
/// stand far above their neighbourhood, as mains hum and its harmonics do. They may wander slowly.
class HumFinder {
 public:
  HumFinder(std::size_t channels, double sample_rate)
      : sample_rate_(sample_rate), tones_(channels) {}

  /// It goes on fitting the tones that earlier calls have found, however little is left of them.
  Signal hum_in(ConstView sound);
  bool found_any() const;

 private:
  double sample_rate_;
  /// For each channel, in radians a sample. DC is a tone at 0.
  std::vector<std::vector<double>> tones_;
};

}  // namespace roomwire
