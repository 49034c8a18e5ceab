#include "field/learn/programme.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/fast_fft.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {

ProgrammeSpectrum::ProgrammeSpectrum(ConstView microphones, double sample_rate) {
  constexpr double kLowestHz = 75;
  constexpr std::size_t kMostMicrophones = 4;
  const FastFft& fft = FastFft::of_size(std::bit_ceil(static_cast<std::size_t>(sample_rate / 4)));
  bin_hz_ = sample_rate / static_cast<double>(fft.size());
  Samples window(fft.size());
  for (std::size_t at = 0; at < window.size(); ++at) {
    window[at] = static_cast<float>(std::pow(std::sin(std::numbers::pi * at / fft.size()), 2));
  }

  const std::size_t count = std::min(microphones.channels(), kMostMicrophones);
  Samples spectrum(fft.size());
  Samples sum(fft.size());
  double windows = 0;
  for (std::size_t pick = 0; pick < count; ++pick) {
    const std::span<const float> sound = microphones[pick * microphones.channels() / count];
    for (std::size_t first = 0; first + fft.size() <= sound.size(); first += fft.bins()) {
      std::ranges::transform(window, sound.subspan(first), spectrum.begin(), std::multiplies{});
      fft.forward(spectrum);
      correlate_add(spectrum, spectrum, sum);
      ++windows;
    }
  }
  const double scale = 1 / (std::max(windows, 1.0) * energy(window) * fft.bins());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const double hz = std::abs(fft.angle(bin)) / (2 * std::numbers::pi) * sample_rate;
    power_.push_back(hz < kLowestHz ? 0 : static_cast<float>(scale * sum[bin]));
  }
}

double ProgrammeSpectrum::level_db() const {
  return decibels(std::reduce(power_.begin(), power_.end(), 0.0));
}

double ProgrammeSpectrum::occupied_hz() const {
  std::vector<float> sorted = power_;
  std::ranges::sort(sorted, std::greater());
  double left = 0.99 * std::reduce(sorted.begin(), sorted.end(), 0.0);
  std::size_t bins = 0;
  while (left > 0 && bins < sorted.size()) left -= sorted[bins++];
  return static_cast<double>(bins) * bin_hz_;
}

double ProgrammeSpectrum::likeness(const ProgrammeSpectrum& other) const {
  const auto times = [](double a, double b) { return a * b; };
  const double shared = std::transform_reduce(power_.begin(), power_.end(), other.power_.begin(),
                                              0.0, std::plus{}, times);
  return shared / std::sqrt(energy(power_) * energy(other.power_) + 1e-300);
}

}  // namespace roomwire
