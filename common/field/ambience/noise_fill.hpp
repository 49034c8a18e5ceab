#pragma once

#include <cstdint>
#include <random>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// The bands that can be filled: noise would be rumble below them, and inaudible above.
constexpr std::size_t kFirstFilledBand = 1;
constexpr std::size_t kFilledBands = kBands - 2;

/// Encoders of version 0.2 ask for independent noise at each microphone, in the place of sound that
/// their channels leave out. Only the constructor allocates.
class NoiseFill {
 public:
  NoiseFill(const Framing& framing, std::size_t microphones);

  /// How the noise is shared among the microphones, as amplitudes. It starts even.
  void spread(std::span<const std::int8_t> weights);
  /// Adds a frame of noise, with `energies` over all the microphones.
  void add(const Bands& energies, View microphones);
  void reset() { silence(tails_); }

 private:
  Framing framing_;
  /// Noise of unit power for each band. Every frame and microphone takes another stretch of it.
  Signal noise_;
  std::vector<float> edge_;
  std::vector<float> shares_;
  std::vector<float> grain_;
  Signal tails_;
  std::minstd_rand chance_;
};

}  // namespace roomwire
