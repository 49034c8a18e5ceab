#pragma once

#include <algorithm>
#include <cmath>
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
      const float offset = muted ? 0 : offsets_[channel];
      for (float& sample : samples) sample -= offset;
      const float sum = std::reduce(samples.begin(), samples.end());
      const float next = offset + share * sum / static_cast<float>(samples.size());
      offsets_[channel] = std::abs(next) < 1e-9F ? 0 : next;
    }
    return sound_;
  }

 private:
  static constexpr double kOffsetMemory = 1;

  Signal sound_;
  std::vector<float> offsets_;
  Framing framing_;
  double memory_ = 0;
};

}  // namespace roomwire
