#include "echo/paths/bands.hpp"

#include <numbers>

#include "echo/paths/pre_emphasis.hpp"

namespace roomwire {

using std::numbers::pi;

double centre_angle(std::size_t band) {
  return pi * std::exp2(static_cast<double>(band) + 0.5 - kBands);
}

PerBand<double> band_powers(const Bins& bins) {
  PerBand<double> powers{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const std::size_t end = first_bin(band + 1, bins.size());
    for (std::size_t bin = first_bin(band, bins.size()); bin < end; ++bin) {
      powers[band] += std::norm(bins[bin]);
    }
  }
  return powers;
}

double power_before_emphasis(const PerBand<double>& powers) {
  double sum = 0;
  for (std::size_t band = 0; band < kBands; ++band) {
    sum += powers[band] / PreEmphasis::power_gain(centre_angle(band));
  }
  return sum;
}

Samples tapered_window(std::size_t size, std::size_t slope) {
  Samples window(size, 1);
  for (std::size_t frame = 0; frame < slope; ++frame) {
    const double rise = std::sin(pi / 2 * (static_cast<double>(frame) + 0.5) / slope);
    window[frame] = window[size - 1 - frame] = static_cast<float>(rise * rise);
  }
  return window;
}

std::size_t rank_of(const FastFft& fft, std::size_t bin) {
  return static_cast<std::size_t>(std::abs(fft.angle(bin)) / pi * fft.bins());
}

BandAnalyser::BandAnalyser(const EchoShape& shape)
    : fft_(FastFft::of_size(shape.block())),
      window_(tapered_window(fft_.size(), fft_.size() / 4)),
      spectrum_(fft_.size()) {
  for (std::size_t bin = 0; bin < fft_.bins(); ++bin) places_.push_back(rank_of(fft_, bin));
}

void BandAnalyser::analyse(std::span<const float> block, Bins& bins) {
  std::ranges::transform(block, window_, spectrum_.begin(), std::multiplies());
  fft_.forward(spectrum_);
  bins.resize(fft_.bins());
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    const std::complex<float> value = bin_of(spectrum_, bin);
    bins[places_[bin]] = fft_.angle(bin) < 0 ? std::conj(value) : value;
  }
}

void BandAnalyser::synthesise(const Bins& bins, std::span<float> block) const {
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    const std::complex<float> value = bins[places_[bin]];
    set_bin(block, bin, fft_.angle(bin) < 0 ? std::conj(value) : value);
  }
  fft_.inverse(block);
}

BandCurve::BandCurve(const EchoShape& shape) {
  const FastFft& fft = FastFft::of_size(2 * shape.block());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const double octave = kBands - 0.5 + std::log2(std::abs(fft.angle(bin)) / pi);
    const double place = std::clamp(octave, 0.0, kBands - 1.0);
    const std::size_t below = std::min(static_cast<std::size_t>(place), kBands - 2);
    places_.push_back({below, static_cast<float>(place - static_cast<double>(below))});
  }
}

void BandCurve::draw(const PerBand<float>& values, std::span<float> bins) const {
  std::ranges::transform(places_, bins.begin(), [&](const Place& place) {
    const float below = values[place.band_below];
    return below + place.towards_next * (values[place.band_below + 1] - below);
  });
}

}  // namespace roomwire
