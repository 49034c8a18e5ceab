#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

enum class SweepKind {
  /// Equal time in each octave from 20 Hz: more energy where rooms are noisy.
  kExponential,
  /// The time-stretched pulse: equal time for each hertz, so a white spectrum.
  kTimeStretchedPulse,
};

/// One channel with a peak of 1, rising to half the sample rate. It leaves no frequency out, so a
/// deconvolved response is whole, and does not ring before its start.
Signal sweep(SweepKind kind, std::size_t frames, double sample_rate);

/// For each channel, the filter that turns `played` into it. Tap 0 is at frame played.size(), as
/// a loudspeaker's distortion of a rising sweep lands before it.
Signal deconvolve(ConstView recording, std::span<const float> played);

}  // namespace roomwire
