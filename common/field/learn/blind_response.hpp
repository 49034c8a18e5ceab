#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// Estimates a player's responses from the microphones alone, as long as `direct`, which holds a
/// guess of the direct sounds, and silent before `first_tap`.
///
/// At each frequency the microphones are the responses times one number, the source. So their
/// principal direction gives the responses there, but for a common gain and phase. Those are then
/// chosen so that the responses come out causal and short, by projecting in turn onto the
/// directions and onto the taps. Every frequency counts alike, however weakly it was played, which
/// is what carries the notes that the solo left out.
Signal blind_response(ConstView microphones, ConstView direct, std::size_t first_tap,
                      double sample_rate);

}  // namespace roomwire
