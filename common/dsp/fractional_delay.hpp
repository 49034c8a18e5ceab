#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace roomwire {

// A Kaiser-windowed sinc, whose error stays under -80 dB up to 0.41 of the sample rate. It reaches
// kSincReach samples to each side; what falls beyond the ends of a signal is left out.

constexpr std::size_t kSincReach = 16;

/// The sinc at each 256th of a sample.
class SincTable {
 public:
  static constexpr std::size_t kTaps = 2 * kSincReach;
  struct Kernel {
    std::array<float, kTaps> taps;
    /// The whole sample at or before the time, which lies under tap kSincReach - 1.
    std::size_t sample;
  };

  /// A higher beta is more exact, over a narrower band.
  explicit SincTable(double kaiser_beta);

  /// `time` is not negative.
  Kernel at(double time) const;

 private:
  std::vector<std::array<float, kTaps>> phases_;
};

/// Adds a band-limited impulse at `time` samples, with no added delay.
void add_impulse(std::span<float> samples, double time, float gain);
/// The band-limited value at `time` samples.
float sample_at(std::span<const float> samples, double time);

}  // namespace roomwire
