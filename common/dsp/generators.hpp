#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// Uniform white noise, the same on every machine for one seed.
Signal white_noise(std::size_t channels, std::size_t frames, unsigned seed, float peak = 1);
/// One channel. `cycles_per_sample` is the frequency over the sample rate.
Signal sine(std::size_t frames, double cycles_per_sample, float peak = 1);

}  // namespace roomwire
