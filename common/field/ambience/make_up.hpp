#pragma once

#include <array>
#include <vector>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// Sets the gain of the channels that are sent so that the bass, the middle and the treble of the
/// field have their level. It raises them where bytes are too few for every channel: unlike noise
/// in the place of what is missing, that keeps harmonics and attacks, and adds nothing where there
/// was nothing. It lowers a residual that should cancel the sources, and is too coarsely coded to.
class MakeUp {
 public:
  /// Powers at an average microphone.
  struct Levels {
    /// All that the far room should hear.
    Bands field{};
    /// What the channels should bring, what they do, and how much of that keeps its waveform.
    Bands wanted{};
    Bands carried{};
    Bands faithful{};
    /// The share of `wanted` that is there to cancel what the sources bring.
    Bands cancelling{};
  };

  MakeUp(const Framing& framing, std::size_t channels) : framing_(framing), lows_(channels) {}

  /// In place, with no delay. Returns the power of the error that this and the missing channels
  /// leave in the waveform.
  float process(const Levels& levels, View channels);

 private:
  static constexpr std::size_t kRanges = 3;
  using Ranges = std::array<float, kRanges>;

  Framing framing_;
  Levels levels_;
  Ranges gains_{1, 1, 1};
  /// For each channel, the state of the two low-pass filters.
  std::vector<std::array<float, kRanges - 1>> lows_;
  /// How many of them the last frame went through.
  std::size_t running_ = 0;
};

}  // namespace roomwire
