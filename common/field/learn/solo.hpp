#pragma once

#include "dsp/signal.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

struct SoloResult {
  /// From the player to each microphone, with a gain of about 1.
  Signal response;
  /// The field SNR on a part of the recording that had not been fitted to.
  double fit_db = 0;
};

/// Where learn_solo() puts the first direct sound, in seconds.
constexpr double kSoloOnset = 0.002;
/// The shortest recording that it takes, in seconds.
constexpr double kShortestSolo = 2;

/// Learns the responses of one player from a recording of them alone, with no measurement.
///
/// The start decides the result. The first guess of the source is the dereverberated microphones,
/// delayed and summed; alternating least squares then refines source and responses in turn.
SoloResult learn_solo(ConstView microphones, double sample_rate, std::size_t taps,
                      const Progress& progress = {});

}  // namespace roomwire
