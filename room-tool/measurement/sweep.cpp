#include "room-tool/measurement/sweep.hpp"

#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/fast_fft.hpp"
#include "dsp/spectrum.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

constexpr double kLowestHz = 20;
/// The share of the length, at each end, in which the sweep rings in and out.
constexpr double kMargin = 0.04;
/// Frequencies this far below the played sound's strongest, in power, are not divided by.
constexpr float kRegularisation = 1e-7F;

double power_at(SweepKind kind, double hertz) {
  if (kind == SweepKind::kTimeStretchedPulse) return 1;
  if (hertz >= kLowestHz) return kLowestHz / hertz;
  return std::max(std::pow(hertz / kLowestHz, 4), 0.01);  // Spares the woofer.
}

}  // namespace

// The envelope is level if each frequency lasts in proportion to its power, so the group delay is
// the running sum of the power.
Signal sweep(SweepKind kind, std::size_t frames, double sample_rate) {
  const std::size_t size = std::bit_ceil(2 * frames);
  const double per_bin = 1 / static_cast<double>(size);
  std::vector<double> power(size / 2 + 1);
  for (std::size_t bin = 0; bin < power.size(); ++bin) {
    power[bin] = power_at(kind, static_cast<double>(bin) * per_bin * sample_rate);
  }
  const double total = std::accumulate(power.begin(), power.end(), 0.0);
  const double margin = kMargin * static_cast<double>(frames);
  Spectrum spectrum;
  double delay = margin;
  double phase = 0;
  for (const double share : power) {
    spectrum.emplace_back(std::polar(std::sqrt(share), phase));
    delay += (static_cast<double>(frames) - 2 * margin) * share / total;
    phase -= 2 * std::numbers::pi * per_bin * delay;
  }
  const std::vector<float> waveform = waveform_of(spectrum);
  const float peak = std::max(std::ranges::max(waveform), -std::ranges::min(waveform));
  Signal result(1, frames);
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const double from_end = static_cast<double>(std::min(frame, frames - 1 - frame));
    const double fade = std::sin(std::numbers::pi / 2 * std::min(1.0, 2 * from_end / margin));
    result[0][frame] = static_cast<float>(fade * fade) * waveform[frame] / peak;
  }
  return result;
}

Signal deconvolve(ConstView recording, std::span<const float> played) {
  Signal result(recording.channels(), played.size() + recording.frames());
  const FastFft& fft = FastFft::of_size(std::bit_ceil(std::max<std::size_t>(32, result.frames())));
  Samples divisor(fft.size());
  fft.forward(played, divisor);
  float strongest = 0;
  for (std::size_t bin = 0; bin < fft.bins(); ++bin)
    strongest = std::max(strongest, std::norm(bin_of(divisor, bin)));
  parallel_for(recording.channels(), [&](std::size_t channel) {
    Samples work(fft.size());
    std::ranges::copy(recording[channel], std::span(work).subspan(played.size()).begin());
    fft.forward(work);
    for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
      const std::complex<float> by = bin_of(divisor, bin);
      const float scale =
          (std::norm(by) + kRegularisation * strongest) * static_cast<float>(fft.bins());
      set_bin(work, bin, bin_of(work, bin) * std::conj(by) / scale);
    }
    fft.inverse(work);
    std::copy_n(work.begin(), result.frames(), result[channel].begin());
  });
  return result;
}

}  // namespace roomwire
