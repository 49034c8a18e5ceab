#pragma once

#include <optional>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// What one source's responses tell of the room. Each figure is over all microphones.
struct Acoustics {
  static constexpr double kDecayStepSeconds = 0.002;

  /// The energy that is still to come, in dB, from the first arrival down to the noise.
  std::vector<double> decay_db;
  /// From the decay's slope over the 30 dB after the direct sound, or as much as the noise allows.
  /// Absent if that is too little, or if the room has no reverberation.
  std::optional<double> rt60_s;
  /// The energy within 2.5 ms of each microphone's peak, over that after it.
  double direct_to_reverberant_db = 0;
  /// The energy of the response over that of the noise in it.
  double above_noise_db = 0;
  /// Microphones, from 1, that are 30 dB weaker than the median.
  std::vector<std::size_t> weak_microphones;
};

Acoustics analyse_acoustics(ConstView response, double sample_rate);

}  // namespace roomwire
