#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "dsp/kernels.hpp"
#include "field/hearing/bands.hpp"

namespace roomwire {

/// What is not a number, or so loud that its energy would overflow, becomes silence.
inline void copy_cleanly(std::span<const float> from, std::span<float> to, float gain) {
  constexpr float kLoudest = 1e4F;
  if (gain * gain * dot(from, from) < kLoudest * kLoudest) {
    std::ranges::copy(from, to.begin());
    if (gain != 1) scale_and_add(to, gain, to, 0);
    return;
  }
  std::ranges::transform(from, to.begin(), [gain](float sample) {
    return std::abs(gain * sample) < kLoudest ? gain * sample : 0;
  });
}

/// A frame of every microphone, without the converters' DC offsets, which would take a channel.
class CentredFrame {
 public:
  CentredFrame(const Framing& framing, std::size_t channels)
      : sound_(channels, framing.frame),
        offsets_(channels),
        framing_(framing),
        ones_(framing.frame, 1),
        ramp_(framing.frame) {
    for (std::size_t at = 0; at < ramp_.size(); ++at)
      ramp_[at] = static_cast<float>(at + 1) / static_cast<float>(ramp_.size());
  }

  ConstView take(ConstView frame) {
    // It starts as the mean of all that has been heard.
    memory_ = std::min(kOffsetMemory, memory_ + framing_.seconds());
    const auto share = static_cast<float>(framing_.seconds() / memory_);
    for (std::size_t channel = 0; channel < sound_.channels(); ++channel) {
      const std::span<float> samples = sound_[channel];
      copy_cleanly(frame[channel], samples, 1);
      // Muted is silent, offset and all.
      const bool muted = dot(samples, samples) == 0;
      auto& [applied, offset] = offsets_[channel];
      if (muted) applied = offset = 0;
      const float mean = dot(samples, ones_) / static_cast<float>(samples.size());
      // A step would be a tick in bands that are otherwise empty.
      scale_and_add(samples, 1, ones_, -applied);
      scale_and_add(samples, 1, ramp_, applied - offset);
      applied = offset;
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
  Samples ones_;
  Samples ramp_;
  double memory_ = 0;
};

}  // namespace roomwire
