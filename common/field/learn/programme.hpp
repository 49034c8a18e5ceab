#pragma once

#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// The spectrum of what the players play, above the rumble and the mains hum of a room.
class ProgrammeSpectrum {
 public:
  ProgrammeSpectrum(ConstView microphones, double sample_rate);

  /// The RMS level at a microphone, in dBFS.
  double level_db() const;

  /// How many hertz of the spectrum hold all but 1% of the power. A held note has few.
  double occupied_hz() const;

  /// From 0 to 1, which is the same notes at the same relative levels.
  double likeness(const ProgrammeSpectrum& other) const;

 private:
  double bin_hz_;
  std::vector<float> power_;
};

}  // namespace roomwire
