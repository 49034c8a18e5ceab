#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "realtime/parallel.hpp"
#include "room/geometry.hpp"

namespace roomwire {

/// Room impulse responses from a set of source positions to every microphone. Responses are read
/// or computed on demand, since a bank can be larger than memory. Any thread but the audio thread
/// may call it, several at once.
class Bank {
 public:
  struct Shape {
    /// What to call the bank in messages: its file, or "the simulated bank".
    std::string name;
    double sample_rate = 0;
    std::size_t channels = 0;
    std::size_t taps = 0;
    std::vector<Vec3> positions;
    /// One for each channel, or none if the bank does not say.
    std::vector<Vec3> microphones;
    /// What is done to the stored responses, as in "DC removed". The fingerprint does not cover it.
    std::string treatment;
    /// Roughly the CPU time of one response, if it is computed and not read.
    double seconds_per_response = 0;
  };

  virtual ~Bank() = default;
  virtual const Shape& shape() const = 0;
  /// channels x taps. Throws InputError if what is stored is damaged, silent or not finite.
  virtual Signal response(std::size_t position) const = 0;
  /// Identifies the stored content, whatever format holds it.
  virtual std::uint64_t fingerprint(const Progress& progress) const = 0;
};

}  // namespace roomwire
