#pragma once

#include <complex>
#include <span>
#include <vector>

namespace roomwire {

// Transforms in natural bin order, through KissFFT, for analysis away from the audio thread.

using Spectrum = std::vector<std::complex<float>>;

/// Bins 0 to size / 2 of `samples`, padded with zeros or cut to the even `size`.
Spectrum spectrum_of(std::span<const float> samples, std::size_t size);
/// The inverse of spectrum_of().
std::vector<float> waveform_of(const Spectrum& spectrum);
/// The whole linear convolution: a.size() + b.size() - 1 samples.
std::vector<float> convolve(std::span<const float> a, std::span<const float> b);

}  // namespace roomwire
