#include "field/ambience/noise_fill.hpp"

#include <cmath>
#include <numbers>

#include "dsp/spectrum.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kNoiseSamples = 1 << 14;

Signal noise_in_bands(double rate) {
  Signal noise(kFilledBands, kNoiseSamples);
  std::minstd_rand chance;
  std::uniform_real_distribution<float> phase(0, 2 * std::numbers::pi_v<float>);
  for (std::size_t band = 0; band < kFilledBands; ++band) {
    Spectrum spectrum(kNoiseSamples / 2 + 1);
    for (std::size_t bin = 0; bin < kNoiseSamples / 2; ++bin) {
      if (band_of(rate * static_cast<double>(bin) / kNoiseSamples) == kFirstFilledBand + band) {
        spectrum[bin] = std::polar(1.F, phase(chance));
      }
    }
    const std::vector<float> wave = waveform_of(spectrum);
    const double power = energy(wave) / kNoiseSamples;
    const auto gain = static_cast<float>(power > 0 ? 1 / std::sqrt(power) : 0);
    std::ranges::transform(wave, noise[band].begin(), [&](float sample) { return gain * sample; });
  }
  return noise;
}

}  // namespace

NoiseFill::NoiseFill(const Framing& framing, std::size_t microphones)
    : framing_(framing),
      noise_(noise_in_bands(framing.rate)),
      edge_(rising_window(framing.overlap)),
      shares_(microphones, 1 / std::sqrt(static_cast<float>(microphones))),
      grain_(framing.frame + framing.overlap),
      tails_(microphones, framing.overlap) {}

void NoiseFill::spread(std::span<const std::int8_t> weights) {
  std::ranges::copy(weights, shares_.begin());
  const auto norm = static_cast<float>(std::sqrt(std::max(1.0, energy(shares_))));
  for (float& share : shares_) share /= norm;
}

void NoiseFill::add(const Bands& energies, View microphones) {
  const auto [rate, frame, overlap] = framing_;
  roomwire::add(tails_, microphones);
  silence(tails_);
  if (sum_of(energies) == 0) return;
  for (std::size_t microphone = 0; microphone < microphones.channels(); ++microphone) {
    std::ranges::fill(grain_, 0.F);
    const std::size_t start = chance_() % (kNoiseSamples - grain_.size());
    for (std::size_t band = 0; band < kFilledBands; ++band) {
      const float power = energies[kFirstFilledBand + band] / static_cast<float>(frame);
      if (power == 0) continue;
      const float gain = shares_[microphone] * std::sqrt(power);
      const float* noise = noise_[band].data() + start;
      for (std::size_t i = 0; i < grain_.size(); ++i) grain_[i] += gain * noise[i];
    }
    const std::span<float> out = microphones[microphone];
    const std::span<float> tail = tails_[microphone];
    for (std::size_t i = 0; i < overlap; ++i) {
      grain_[i] *= edge_[i];
      tail[i] = grain_[frame + i] * edge_[overlap - 1 - i];
    }
    for (std::size_t i = 0; i < frame; ++i) out[i] += grain_[i];
  }
}

}  // namespace roomwire
