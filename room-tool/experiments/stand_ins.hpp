#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

// Dry sources for the experiments, in place of the papers' recordings. Each is one channel.

/// Syllables from a pulse train through gliding formants, with hisses and pauses between them.
Signal synthetic_speech(double seconds, double sample_rate, unsigned seed);
/// A rising and falling scale of breathy notes with vibrato.
Signal synthetic_flute(double seconds, double sample_rate);
/// Keeps the band, fades both ends, and sets the RMS to 0.05.
Signal conditioned(ConstView dry, double sample_rate, double low_hz, double high_hz);

}  // namespace roomwire
