#pragma once

#include <cstddef>

#include "dsp/fractional_delay.hpp"
#include "dsp/signal.hpp"

namespace roomwire {

/// Reads sound between its samples, for ratios close to 1. Its error is under -90 dB up to 3/8 of
/// the sample rate, and none at all on whole samples. It keeps no history and does not allocate.
class DriftResampler {
 public:
  /// The samples that it needs on either side of a position.
  static constexpr std::size_t kReach = kSincReach;

  DriftResampler();

  /// output[c][i] = input[c] at position + i * step. `input` must hold kReach - 1 samples before
  /// the first of these positions and kReach after the last.
  void read(ConstView input, double position, double step, View output) const;

 private:
  const SincTable* sinc_;
};

}  // namespace roomwire
