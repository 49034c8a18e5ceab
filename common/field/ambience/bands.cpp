#include "field/ambience/bands.hpp"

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

BandMeter::BandMeter(const Framing& framing, std::size_t channels)
    : overlap_(framing.overlap),
      recent_(channels, framing.overlap + framing.frame),
      window_(recent_.frames(), 1),
      fft_(&FastFft::of_size(std::bit_ceil(recent_.frames()))),
      spectrum_(fft_->size()),
      power_(spectrum_.size()) {
  const std::vector<float> edge = rising_window(overlap_);
  std::ranges::copy(edge, window_.begin());
  std::ranges::copy(edge, window_.rbegin());
  for (std::size_t bin = 0; bin < fft_->bins(); ++bin) {
    band_of_bin_.push_back(band_of(std::abs(fft_->angle(bin)) / (2 * pi) * framing.rate));
  }
}

void BandMeter::push(ConstView frame) {
  const View latest = recent_.slice(overlap_, frame.frames());
  copy(recent_.slice(frame.frames(), overlap_), recent_);
  copy(frame, latest);
  silence(latest.channel_range(frame.channels(), latest.channels() - frame.channels()));
}

Bands BandMeter::measure(std::size_t first, std::size_t count) {
  std::ranges::fill(power_, 0.F);
  for (std::size_t channel = first; channel < first + count; ++channel) {
    const auto end =
        std::ranges::transform(recent_[channel], window_, spectrum_.begin(), std::multiplies{}).out;
    std::fill(end, spectrum_.end(), 0.F);
    fft_->forward(spectrum_);
    for (std::size_t i = 0; i < power_.size(); ++i) power_[i] += spectrum_[i] * spectrum_[i];
  }
  Bands bands{};
  const std::size_t bins = fft_->bins();
  for (std::size_t bin = 0; bin < bins; ++bin) {
    bands[band_of_bin_[bin]] += power_[bin] + power_[bins + bin];
  }
  for (float& band : bands) band /= static_cast<float>(bins);
  return bands;
}

}  // namespace roomwire
