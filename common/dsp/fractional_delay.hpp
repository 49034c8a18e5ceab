#pragma once

#include <cstddef>
#include <span>

namespace roomwire {

// A Kaiser-windowed sinc, whose error stays under -80 dB up to 0.41 of the sample rate. It reaches
// kSincReach samples to each side; what falls beyond the ends of a signal is left out.

constexpr std::size_t kSincReach = 16;

/// Adds a band-limited impulse at `time` samples, with no added delay.
void add_impulse(std::span<float> samples, double time, float gain);
/// The band-limited value at `time` samples.
float sample_at(std::span<const float> samples, double time);

}  // namespace roomwire
