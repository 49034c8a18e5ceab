#include "dsp/generators.hpp"

#include <cmath>
#include <cstdint>
#include <numbers>

namespace roomwire {

Signal white_noise(std::size_t channels, std::size_t frames, unsigned seed, float peak) {
  Signal noise(channels, frames);
  // SplitMix64: a benchmark fills gigabytes with this, for which std::mt19937 is too slow.
  std::uint64_t counter = static_cast<std::uint64_t>(seed) << 32U;
  for (float& sample : noise.samples()) {
    std::uint64_t bits = ++counter * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    sample = peak * 0x1p-31F * static_cast<float>(static_cast<std::int32_t>(bits >> 32U));
  }
  return noise;
}

Signal sine(std::size_t frames, double cycles_per_sample, float peak) {
  Signal tone(1, frames);
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const double phase = 2 * std::numbers::pi * cycles_per_sample * static_cast<double>(frame);
    tone[0][frame] = peak * static_cast<float>(std::sin(phase));
  }
  return tone;
}

}  // namespace roomwire
