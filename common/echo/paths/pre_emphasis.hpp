#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// Tilts a spectrum up by 6 dB an octave, so that a block's edges do not spread loud low notes over
/// the quiet treble. Done to both feeds and microphones, it leaves the paths as they are.
class PreEmphasis {
 public:
  explicit PreEmphasis(std::size_t channels, float zero = kZero) : zero_(zero), last_(channels) {}

  /// `to` may be `from`.
  void process(ConstView from, View to) {
    for (std::size_t channel = 0; channel < last_.size(); ++channel) {
      float last = last_[channel];
      std::ranges::transform(from[channel], to[channel].begin(), [&](float sample) {
        return sample - zero_ * std::exchange(last, sample);
      });
      last_[channel] = last;
    }
  }

  /// What the default does to the power at `angle` radians a sample.
  static double power_gain(double angle) { return 1 - 2 * kZero * std::cos(angle) + kZero * kZero; }

 private:
  static constexpr float kZero = 0.97F;

  float zero_;
  std::vector<float> last_;
};

}  // namespace roomwire
