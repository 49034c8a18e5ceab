#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

// A measured response decays into its recording's noise and offset. These judge both by the last
// tenth, leaving out any padding of zeros.

/// Subtracts each channel's offset.
void remove_dc(View response);
/// The mean power of one sample of noise.
double noise_power(ConstView response);
/// The taps up to the last 10 ms that stand 3 dB above the noise, over all channels.
std::size_t taps_above_noise(ConstView response, double sample_rate);
/// Fades the last `frames` to silence.
void fade_out(View response, std::size_t frames);

}  // namespace roomwire
