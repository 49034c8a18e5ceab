#include "field/ambience/make_up.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace roomwire {
namespace {

constexpr std::array kCrossoversHz{1000.0, 4000.0};
/// The share of a band that the field may be off by: 0.5 dB. The waveform is better without.
constexpr float kTolerated = 0.1F;
constexpr float kMostGain = 4;
constexpr double kLevelMemory = 0.015;

/// Sums over some bands, of shares of the field. With a gain g, the channels add
/// carried g^2 - cancelled g to what the sources bring, where they should add `wanted`.
struct Balance {
  float bands = 0;
  float wanted = 0;
  float carried = 0;
  float cancelled = 0;

  float gain() const {
    const float off = wanted - (carried - cancelled);
    const float mended = std::max(0.F, std::abs(off) - kTolerated * bands) / (1 - kTolerated);
    if (mended == 0 || carried < 1e-6F) return 1;
    const float target = carried - cancelled + std::copysign(mended, off);
    const float quietest = cancelled / (2 * carried);
    const float root = std::sqrt(std::max(0.F, quietest * quietest + target / carried));
    // Where less gain would cancel less, the waveform is coded well enough to be left alone.
    return quietest >= 1 ? 1 : std::clamp(quietest + root, 0.F, kMostGain);
  }
};

std::size_t range_of(std::size_t band) {
  return static_cast<std::size_t>(std::ranges::upper_bound(kCrossoversHz, kBandStartsHz[band]) -
                                  kCrossoversHz.begin());
}

}  // namespace

float MakeUp::process(const Levels& levels, View channels) {
  const float share = framing_.with_frame(channels.frames()).share_of(kLevelMemory);
  follow(levels_.field, levels.field, share);
  follow(levels_.wanted, levels.wanted, share);
  follow(levels_.carried, levels.carried, share);
  follow(levels_.faithful, levels.faithful, share);

  // Each band counts by its share of its own level, so that the loudest does not decide alone.
  std::array<Balance, kRanges> balances{};
  for (std::size_t band = 0; band + 2 < kBands; ++band) {
    const float each = 1 / levels_.field[band];
    const float cancelling = 2 * levels.cancelling[band] * each;
    Balance& balance = balances[range_of(band)];
    balance.bands += 1;
    balance.wanted += levels_.wanted[band] * (each - cancelling);
    balance.carried += levels_.carried[band] * each;
    balance.cancelled += levels_.faithful[band] * cancelling;
  }
  const Ranges from = gains_;
  std::ranges::transform(balances, gains_.begin(), &Balance::gain);
  float error = 0;
  for (std::size_t band = 0; band < kBands; ++band) {
    const float excess = gains_[range_of(band)] - 1;
    error += std::max(0.F, levels.wanted[band] - levels.carried[band]) +
             excess * excess * levels.carried[band];
  }
  const bool idle = from == Ranges{1, 1, 1} && gains_ == from;
  const std::size_t running = std::exchange(running_, idle ? 0 : channels.channels());
  if (idle) return error;

  const auto pole = [&](double hz) {
    return static_cast<float>(1 - std::exp(-2 * std::numbers::pi * hz / framing_.rate));
  };
  const float to_bass = pole(kCrossoversHz[0]);
  const float to_middle = pole(kCrossoversHz[1]);
  const float step = 1 / static_cast<float>(channels.frames());
  for (std::size_t channel = 0; channel < channels.channels(); ++channel) {
    if (channel >= running) lows_[channel].fill(channels[channel].front());
    auto [bass, middle] = lows_[channel];
    float way = 0;
    for (float& sample : channels[channel]) {
      way += step;
      const auto gain = [&](std::size_t range) {
        return from[range] + way * (gains_[range] - from[range]);
      };
      bass += to_bass * (sample + 1e-20F - bass);
      middle += to_middle * (sample + 1e-20F - middle);
      sample = gain(0) * bass + gain(1) * (middle - bass) + gain(2) * (sample - middle);
    }
    lows_[channel] = {bass, middle};
  }
  return error;
}

}  // namespace roomwire
