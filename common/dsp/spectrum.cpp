#include "dsp/spectrum.hpp"

#include <kiss_fftr.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <memory>

namespace roomwire {
namespace {

auto plan(std::size_t size, bool inverse) {
  return std::unique_ptr<kiss_fftr_state, decltype(&std::free)>(
      kiss_fftr_alloc(static_cast<int>(size), inverse ? 1 : 0, nullptr, nullptr), &std::free);
}

}  // namespace

Spectrum spectrum_of(std::span<const float> samples, std::size_t size) {
  std::vector<float> padded(size);
  std::copy_n(samples.begin(), std::min(size, samples.size()), padded.begin());
  Spectrum spectrum(size / 2 + 1);
  kiss_fftr(plan(size, false).get(), padded.data(),
            reinterpret_cast<kiss_fft_cpx*>(spectrum.data()));
  return spectrum;
}

std::vector<float> waveform_of(const Spectrum& spectrum) {
  std::vector<float> samples(2 * (spectrum.size() - 1));
  kiss_fftri(plan(samples.size(), true).get(),
             reinterpret_cast<const kiss_fft_cpx*>(spectrum.data()), samples.data());
  for (float& sample : samples) sample /= static_cast<float>(samples.size());
  return samples;
}

std::vector<float> convolve(std::span<const float> a, std::span<const float> b) {
  if (a.empty() || b.empty()) return {};
  const std::size_t length = a.size() + b.size() - 1;
  const std::size_t size = std::max<std::size_t>(4, std::bit_ceil(length));
  Spectrum product = spectrum_of(a, size);
  std::ranges::transform(product, spectrum_of(b, size), product.begin(), std::multiplies{});
  std::vector<float> result = waveform_of(product);
  result.resize(length);
  return result;
}

}  // namespace roomwire
