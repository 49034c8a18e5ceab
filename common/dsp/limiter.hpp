#pragma once

#include <cstddef>

#include "dsp/signal.hpp"

namespace roomwire {

/// Keeps loudspeaker feeds under full scale, with no delay. All channels share one gain, so the
/// field keeps its shape. Sound that stays under kThreshold passes bit for bit; NaN and infinity
/// become silence.
class Limiter {
 public:
  /// -1 dBFS, rounded up.
  static constexpr float kThreshold = 0.891251F;
  static constexpr float kCeiling = 0.99F;

  explicit Limiter(double sample_rate);

  /// Audio thread. Works in place, and returns the lowest gain that it applied.
  float process(View block);

 private:
  double next_gain(float peak);

  std::size_t hold_frames_;
  double release_;
  double gain_ = 1;
  std::size_t holding_ = 0;
};

/// Replaces every sample that is NaN or beyond +-`bound` with silence, and returns how many.
std::size_t silence_invalid(View block, float bound);

}  // namespace roomwire
