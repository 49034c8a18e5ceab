#pragma once

#include <cmath>
#include <numbers>

#include "dsp/signal.hpp"

namespace roomwire {

/// Gives a flat spectrum the long-term one of speech and music: level from 100 to 500 Hz, and
/// falling 6 dB an octave above.
inline Signal shaped_like_programme(Signal signal, double sample_rate) {
  const auto pole = [&](double hz) {
    return static_cast<float>(std::exp(-2 * std::numbers::pi * hz / sample_rate));
  };
  const auto filter = [](std::span<float> samples, float kept, bool high_pass) {
    float smooth = 0;
    for (float& sample : samples) {
      smooth = std::lerp(sample, smooth, kept);
      if (std::abs(smooth) < 1e-20F) smooth = 0;
      sample = high_pass ? sample - smooth : smooth;
    }
  };
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    filter(signal[channel], pole(100), true);
    filter(signal[channel], pole(100), true);
    filter(signal[channel], pole(500), false);
  }
  return signal;
}

}  // namespace roomwire
