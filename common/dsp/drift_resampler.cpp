#include "dsp/drift_resampler.hpp"

#include <array>
#include <cmath>
#include <numbers>

namespace roomwire {
namespace {

constexpr std::size_t kTaps = 2 * DriftResampler::kReach;
constexpr std::size_t kPhases = 256;
constexpr double kKaiserBeta = 10.5;

using Taps = std::array<float, kTaps>;

double windowed_sinc(double offset) {
  if (offset == 0) return 1;
  const double across = offset / DriftResampler::kReach;
  const double window = std::cyl_bessel_i(0, kKaiserBeta * std::sqrt(1 - across * across)) /
                        std::cyl_bessel_i(0, kKaiserBeta);
  return window * std::sin(std::numbers::pi * offset) / (std::numbers::pi * offset);
}

/// Summed in four lanes, which lets the compiler vectorise it without reordering.
float weighted_sum(const Taps& taps, const float* samples) {
  std::array<float, 4> lanes{};
  for (std::size_t tap = 0; tap < kTaps; tap += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] += taps[tap + lane] * samples[tap + lane];
    }
  }
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

Signal design_phases() {
  Signal phases(kPhases + 1, kTaps);
  for (std::size_t phase = 0; phase <= kPhases; ++phase) {
    const double centre = DriftResampler::kReach - 1 + static_cast<double>(phase) / kPhases;
    for (std::size_t tap = 0; tap < kTaps; ++tap) {
      phases[phase][tap] = static_cast<float>(windowed_sinc(static_cast<double>(tap) - centre));
    }
  }
  return phases;
}

}  // namespace

DriftResampler::DriftResampler() {
  static const Signal kDesigned = design_phases();
  phases_ = kDesigned;
}

void DriftResampler::read(ConstView input, double position, double step, View output) const {
  if (step == 1 && position == std::floor(position)) {
    copy(input.slice(static_cast<std::size_t>(position), output.frames()), output);
    return;
  }
  for (std::size_t frame = 0; frame < output.frames(); ++frame) {
    const double scaled = (position + static_cast<double>(frame) * step) * kPhases;
    const auto index = static_cast<std::size_t>(scaled);
    const auto blend = static_cast<float>(scaled - static_cast<double>(index));
    const float* below = phases_[index % kPhases].data();
    const float* above = below + kTaps;
    Taps taps;
    for (std::size_t tap = 0; tap < kTaps; ++tap) {
      taps[tap] = below[tap] + blend * (above[tap] - below[tap]);
    }
    const std::size_t first = index / kPhases - (kReach - 1);
    for (std::size_t channel = 0; channel < output.channels(); ++channel) {
      output[channel][frame] = weighted_sum(taps, &input[channel][first]);
    }
  }
}

}  // namespace roomwire
