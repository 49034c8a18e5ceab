#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// What is not a number, or so loud that its energy would overflow, becomes silence.
inline void copy_cleanly(std::span<const float> from, std::span<float> to, float gain) {
  constexpr float kLoudest = 1e4F;
  std::ranges::transform(from, to.begin(), [gain](float sample) {
    return std::abs(gain * sample) < kLoudest ? gain * sample : 0;
  });
}

/// A frame of every microphone, without the converters' DC offsets, which would take a channel.
class CentredFrame {
 public:
  CentredFrame(const Framing& framing, std::size_t channels)
      : sound_(channels, framing.frame), offsets_(channels), framing_(framing) {}

  ConstView take(ConstView frame) {
    // It starts as the mean of all that has been heard.
    memory_ = std::min(kOffsetMemory, memory_ + framing_.seconds());
    const auto share = static_cast<float>(framing_.seconds() / memory_);
    for (std::size_t channel = 0; channel < sound_.channels(); ++channel) {
      const std::span<float> samples = sound_[channel];
      copy_cleanly(frame[channel], samples, 1);
      // Muted is silent, offset and all.
      const bool muted = std::ranges::all_of(samples, [](float sample) { return sample == 0; });
      auto& [applied, offset] = offsets_[channel];
      if (muted) applied = offset = 0;
      const auto count = static_cast<float>(samples.size());
      const float mean = std::reduce(samples.begin(), samples.end()) / count;
      // A step would be a tick in bands that are otherwise empty.
      const float from = std::exchange(applied, offset);
      const float slope = (offset - from) / count;
      for (int at = 0; at < std::ssize(samples); ++at)
        samples[at] -= from + slope * static_cast<float>(at + 1);
      offset += share * (mean - offset);
      if (std::abs(offset) < 1e-9F) offset = 0;
    }
    return sound_;
  }

 private:
  static constexpr double kOffsetMemory = 1;

  Signal sound_;
  /// For each channel: what the last frame ended with, and what the next one will.
  std::vector<std::pair<float, float>> offsets_;
  Framing framing_;
  double memory_ = 0;
};

}  // namespace roomwire
