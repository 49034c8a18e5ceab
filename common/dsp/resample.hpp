#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

// Offline conversion between sample rates, in linear phase and with no delay.

std::size_t resampled_frames(std::size_t frames, double from_rate, double to_rate);
/// Keeps the level of the waveform.
Signal resample(ConstView sound, double from_rate, double to_rate);
/// Keeps the gain of the filter: with twice the taps, each is half as large.
Signal resample_response(ConstView response, double from_rate, double to_rate);

}  // namespace roomwire
