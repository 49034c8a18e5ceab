#include "dsp/drift_resampler.hpp"

#include <array>
#include <cmath>

namespace roomwire {
namespace {

constexpr double kResamplerBeta = 10.5;

/// Summed in four lanes, which lets the compiler vectorise it without reordering.
float weighted_sum(const std::array<float, SincTable::kTaps>& taps, const float* samples) {
  std::array<float, 4> lanes{};
  for (std::size_t tap = 0; tap < SincTable::kTaps; tap += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] += taps[tap + lane] * samples[tap + lane];
    }
  }
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

const SincTable& shared_table() {
  static const SincTable table(kResamplerBeta);
  return table;
}

}  // namespace

DriftResampler::DriftResampler() : sinc_(&shared_table()) {}

void DriftResampler::read(ConstView input, double position, double step, View output) const {
  if (step == 1 && position == std::floor(position)) {
    copy(input.slice(static_cast<std::size_t>(position), output.frames()), output);
    return;
  }
  for (std::size_t frame = 0; frame < output.frames(); ++frame) {
    const auto [taps, sample] = sinc_->at(position + static_cast<double>(frame) * step);
    const std::size_t first = sample - (kReach - 1);
    for (std::size_t channel = 0; channel < output.channels(); ++channel) {
      output[channel][frame] = weighted_sum(taps, &input[channel][first]);
    }
  }
}

}  // namespace roomwire
