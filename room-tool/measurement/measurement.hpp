#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// What is played to measure a room: a sweep and a pause, several times over.
struct Excitation {
  /// One channel.
  Signal sweep;
  std::size_t repeats = 1;
  /// The length of the response that is wanted.
  std::size_t taps = 0;
  double sample_rate = 48000;

  /// Frames from one sweep to the next. The pause holds the response and the interface's latency.
  std::size_t period() const;
  Signal signal() const;
};

/// How time 0, when the loudspeaker sounds, is found in a recording. With neither, the response
/// starts shortly before the first arrival, and the travel time is lost.
struct Timing {
  /// Frames from the recording's start.
  std::optional<std::size_t> latency;
  /// The recording's last channel is no microphone, but a cable from an output.
  bool loopback = false;
};

struct Measurement {
  Signal response;
  /// The frames that were taken out.
  std::ptrdiff_t latency = 0;
  /// The tap at which sound first arrives.
  std::size_t arrival = 0;
  double peak_dbfs = 0;
  /// The response's energy over that of the noise in it, in the worst channel that is not dead.
  double snr_db = 0;
  /// How fast the recorder's clock ran against the player's, if that had to be corrected.
  std::optional<double> drift_ppm;
  /// Of clipping, dead channels, noise, and repeats that differ. Each says what to do.
  std::vector<std::string> warnings;
};

/// Deconvolves a recording and averages its repeats. If they show that it was made on another
/// clock, it is first resampled to the player's. Throws InputError if the sweeps are not in it.
Measurement analyse_recording(ConstView recording, const Excitation& excitation,
                              const Timing& timing);

}  // namespace roomwire
