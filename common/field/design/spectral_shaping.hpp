#pragma once

#include <vector>

#include "dsp/fast_fft.hpp"

namespace roomwire {

// Spectra here are FastFft's, and a vector of doubles has one value for each of its bins.

/// The spectrum of each channel.
Signal spectra_of(const FastFft& fft, ConstView signal);

/// Power summed over the microphones, averaged over the sources and over a third of an octave.
std::vector<double> smoothed_power(const FastFft& fft, const std::vector<Signal>& spectra);

/// The spectrum of the causal filter with this power response whose inverse is causal too.
Samples minimum_phase(const FastFft& fft, const std::vector<double>& power);

/// A causal filter W[mix][source], with a causal inverse, such that errors e in the sources put
/// about the power of W e into the microphones.
struct FieldWeighting {
  std::vector<Signal> forward;
  /// As [source][mix].
  std::vector<Signal> inverse;
};
FieldWeighting field_weighting(const FastFft& fft, const std::vector<Signal>& spectra);

}  // namespace roomwire
