#pragma once

#include "dsp/signal.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

struct SoloResult {
  /// From the player to each microphone, with a gain of about 1.
  Signal response;
  /// The field SNR on a part of the recording that had not been fitted to.
  double fit_db = 0;
  /// The same on the part that had. It is low if the sound is not one player's.
  double fitted_db = 0;
};

/// Where learn_solo() puts the first direct sound, in seconds.
constexpr double kSoloOnset = 0.002;
/// The shortest recording that it takes, in seconds.
constexpr double kShortestSolo = 2;

/// Learns the responses of one player from a recording of them alone, with no measurement.
///
/// The start decides the result, so it tries two: blind_response(), and a fit to the microphones
/// delayed and summed. Alternating least squares refines each, and sound that neither was fitted to
/// chooses between them.
SoloResult learn_solo(ConstView microphones, double sample_rate, std::size_t taps,
                      const Progress& progress = {});

}  // namespace roomwire
