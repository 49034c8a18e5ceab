#include "room-tool/measurement/clock_drift.hpp"

#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/spectrum.hpp"

namespace roomwire {
namespace {

/// Crystals differ by up to 0.02%, and video's pull-down is 0.1%.
constexpr double kMostDrift = 0.002;
/// The spacings of evenly spaced repeats differ by less than this many frames.
constexpr double kMostSpread = 0.25;

/// By how many frames `later` lags `earlier`: the peak of their cross-correlation, refined by
/// Newton's method on the cross-spectrum.
double lag_between(ConstView earlier, ConstView later) {
  const std::size_t size = std::bit_ceil(2 * earlier.frames());
  Spectrum cross(size / 2 + 1);
  for (std::size_t channel = 0; channel < earlier.channels(); ++channel) {
    const Spectrum a = spectrum_of(earlier[channel], size);
    const Spectrum b = spectrum_of(later[channel], size);
    // The top of the band is left out: it holds the converters' aliases.
    for (std::size_t bin = 0; bin < size / 3; ++bin) cross[bin] += b[bin] * std::conj(a[bin]);
  }
  const std::vector<float> correlation = waveform_of(cross);
  const auto peak = std::ranges::max_element(correlation) - correlation.begin();
  double lag = std::remainder(static_cast<double>(peak), static_cast<double>(size));
  for (int step = 0; step < 4; ++step) {
    double slope = 0;
    double bend = 0;
    for (std::size_t bin = 0; bin < cross.size(); ++bin) {
      const double angle =
          2 * std::numbers::pi * static_cast<double>(bin) / static_cast<double>(size);
      const auto turned = std::complex<double>(cross[bin]) * std::polar(1.0, angle * lag);
      slope += angle * turned.imag();
      bend += angle * angle * turned.real();
    }
    if (bend > 0) lag -= std::clamp(slope / bend, -0.5, 0.5);
  }
  return lag;
}

}  // namespace

std::optional<double> clock_ratio(ConstView deconvolved, std::size_t arrival,
                                  const Excitation& excitation) {
  const std::size_t period = excitation.period();
  const auto margin = static_cast<std::size_t>(2 * kMostDrift * static_cast<double>(period));
  const std::size_t frames = excitation.taps + 2 * margin;
  std::size_t start = arrival - std::min(arrival, margin);
  std::vector<double> lags;
  while (lags.size() + 1 < excitation.repeats && start + period + frames <= deconvolved.frames()) {
    const double lag =
        lag_between(deconvolved.slice(start, frames), deconvolved.slice(start + period, frames));
    if (!(std::abs(lag) <= kMostDrift * static_cast<double>(period))) return std::nullopt;
    lags.push_back(lag);
    start += static_cast<std::size_t>(std::lround(static_cast<double>(period) + lag));
  }
  if (lags.empty() || std::ranges::max(lags) - std::ranges::min(lags) > kMostSpread)
    return std::nullopt;
  return 1 + std::reduce(lags.begin(), lags.end()) / static_cast<double>(lags.size() * period);
}

}  // namespace roomwire
