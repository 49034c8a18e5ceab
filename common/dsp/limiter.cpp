#include "dsp/limiter.hpp"

#include <cmath>
#include <limits>

namespace roomwire {
namespace {

/// The hold spans half a cycle of 20 Hz, so that a steady tone meets a steady gain.
constexpr double kHoldSeconds = 0.025;
constexpr double kReleaseSeconds = 0.08;
/// The release aims just past 1, so that it gets there.
constexpr double kReleaseTarget = 1.002;

/// Leaves the threshold with a slope of one, and bends towards the ceiling.
double soft_knee(double peak) {
  constexpr double kRange = Limiter::kCeiling - Limiter::kThreshold;
  return Limiter::kThreshold + kRange * std::tanh((peak - Limiter::kThreshold) / kRange);
}

std::size_t count_beyond(ConstView block, float bound) {
  std::size_t count = 0;
  for (std::size_t channel = 0; channel < block.channels(); ++channel) {
    unsigned beyond = 0;
    for (const float sample : block[channel]) beyond += std::abs(sample) <= bound ? 0 : 1;
    count += beyond;
  }
  return count;
}

}  // namespace

Limiter::Limiter(double sample_rate)
    : hold_frames_(static_cast<std::size_t>(kHoldSeconds * sample_rate)),
      release_(1 / (kReleaseSeconds * sample_rate)) {}

float Limiter::process(View block) {
  if (gain_ == 1 && count_beyond(block, kThreshold) == 0) return 1;
  silence_invalid(block, std::numeric_limits<float>::max());
  double lowest = 1;
  for (std::size_t frame = 0; frame < block.frames(); ++frame) {
    float peak = 0;
    for (std::size_t channel = 0; channel < block.channels(); ++channel) {
      peak = std::max(peak, std::abs(block[channel][frame]));
    }
    const double gain = next_gain(peak);
    for (std::size_t channel = 0; channel < block.channels(); ++channel) {
      block[channel][frame] = static_cast<float>(block[channel][frame] * gain);
    }
    lowest = std::min(lowest, gain);
  }
  return static_cast<float>(lowest);
}

double Limiter::next_gain(float peak) {
  if (holding_ > 0) {
    --holding_;
  } else {
    gain_ = std::min(1.0, gain_ + (kReleaseTarget - gain_) * release_);
  }
  if (peak > kThreshold) {
    const double allowed = soft_knee(peak) / peak;
    // Sampled peaks of one tone differ a little; any that comes close renews the hold.
    if (allowed < 1.02 * gain_) holding_ = hold_frames_;
    gain_ = std::min(gain_, allowed);
  }
  return gain_;
}

std::size_t silence_invalid(View block, float bound) {
  const std::size_t count = count_beyond(block, bound);
  for (std::size_t channel = 0; count > 0 && channel < block.channels(); ++channel) {
    std::ranges::replace_if(
        block[channel], [bound](float sample) { return !(std::abs(sample) <= bound); }, 0.0F);
  }
  return count;
}

}  // namespace roomwire
