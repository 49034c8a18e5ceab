#include "field/hearing/bands.hpp"

#include <bit>
#include <cmath>
#include <numbers>

namespace roomwire {

using std::numbers::pi;

std::size_t band_of(double hz) {
  return static_cast<std::size_t>(std::ranges::upper_bound(kBandStartsHz, hz) -
                                  kBandStartsHz.begin() - 1);
}

float Framing::share_of(double memory) const {
  return static_cast<float>(1 - std::exp(-seconds() / memory));
}

std::vector<float> rising_window(std::size_t length) {
  std::vector<float> window(length);
  for (std::size_t i = 0; i < length; ++i) {
    const double sine =
        std::sin(pi / 2 * (static_cast<double>(i) + 0.5) / static_cast<double>(length));
    window[i] = static_cast<float>(std::sin(pi / 2 * sine * sine));
  }
  return window;
}

const BandMeter::Plan& BandMeter::plan_for(std::size_t samples) {
  for (const Plan& plan : plans_) {
    if (plan.window.size() == samples) return plan;
  }
  Plan& plan = plans_.emplace_back(
      Plan{std::vector<float>(samples, 1), &FastFft::of_size(std::bit_ceil(samples))});
  const std::vector<float> edge = rising_window(framing_.overlap);
  std::ranges::copy(edge, plan.window.begin());
  std::ranges::copy(edge, plan.window.rbegin());
  const auto gain = static_cast<float>(
      1 / std::sqrt(static_cast<double>((samples - framing_.overlap) * plan.fft->bins())));
  for (float& weight : plan.window) weight *= gain;
  for (std::size_t bin = 0; bin < plan.fft->bins(); ++bin) {
    const double hz = std::abs(plan.fft->angle(bin)) / (2 * pi) * framing_.rate;
    plan.band_of_bin.push_back(static_cast<std::uint8_t>(band_of(hz)));
  }
  return plan;
}

Bands BandMeter::measure(std::span<const float> samples) {
  last_ = &plan_for(samples.size());
  const auto& [window, fft, band_of_bin] = *last_;
  spectrum_.resize(fft->size());
  const auto end =
      std::ranges::transform(samples, window, spectrum_.begin(), std::multiplies{}).out;
  std::fill(end, spectrum_.end(), 0.F);
  fft->forward(spectrum_);
  Bands bands{};
  const float* real = spectrum_.data();
  const float* imaginary = real + fft->bins();
  for (std::size_t bin = 0; bin < band_of_bin.size(); ++bin) {
    bands[band_of_bin[bin]] += real[bin] * real[bin] + imaginary[bin] * imaginary[bin];
  }
  return bands;
}

Bands BandMeter::measure(ConstView sound) {
  Bands mean{};
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    add(measure(sound[channel]), mean, 1 / static_cast<float>(sound.channels()));
  }
  return mean;
}

}  // namespace roomwire
