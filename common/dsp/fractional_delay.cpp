#include "dsp/fractional_delay.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

namespace roomwire {
namespace {

constexpr std::size_t kTaps = SincTable::kTaps;
constexpr std::size_t kPhases = 256;
constexpr double kKaiserBeta = 8.9;

double windowed_sinc(double time, double beta) {
  if (time == std::round(time)) return time == 0 ? 1 : 0;
  const double edge = time / kSincReach;
  const double window =
      std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) / std::cyl_bessel_i(0, beta);
  return window * std::sin(std::numbers::pi * time) / (std::numbers::pi * time);
}

struct PlacedKernel {
  std::array<float, kTaps> taps;
  /// The sample under the first tap.
  std::ptrdiff_t first;

  bool within(std::size_t size) const {
    return first >= 0 && static_cast<std::size_t>(first) + kTaps <= size;
  }
  /// Before the first sample, this wraps to beyond the last.
  std::size_t sample(std::size_t tap) const { return static_cast<std::size_t>(first) + tap; }
};

bool touches(std::size_t size, double time) {
  return time > -double{kSincReach} && time < static_cast<double>(size + kSincReach);
}

inline PlacedKernel kernel_at(double time) {
  static const SincTable table(kKaiserBeta);
  const SincTable::Kernel kernel = table.at(time + kSincReach);
  return {kernel.taps, static_cast<std::ptrdiff_t>(kernel.sample) - std::ptrdiff_t{kTaps - 1}};
}

}  // namespace

SincTable::SincTable(double kaiser_beta) : phases_(kPhases + 1) {
  for (std::size_t phase = 0; phase <= kPhases; ++phase) {
    const double centre = kSincReach - 1 + static_cast<double>(phase) / kPhases;
    for (std::size_t tap = 0; tap < kTaps; ++tap) {
      phases_[phase][tap] =
          static_cast<float>(windowed_sinc(static_cast<double>(tap) - centre, kaiser_beta));
    }
  }
}

SincTable::Kernel SincTable::at(double time) const {
  const double fine = time * kPhases;
  const auto step = static_cast<std::size_t>(fine);
  const auto between = static_cast<float>(fine - static_cast<double>(step));
  const auto& before = phases_[step % kPhases];
  const auto& after = phases_[step % kPhases + 1];
  Kernel kernel;
  kernel.sample = step / kPhases;
  for (std::size_t tap = 0; tap < kTaps; ++tap) {
    kernel.taps[tap] = before[tap] + between * (after[tap] - before[tap]);
  }
  return kernel;
}

void add_impulse(std::span<float> samples, double time, float gain) {
  if (!touches(samples.size(), time)) return;
  const PlacedKernel kernel = kernel_at(time);
  if (kernel.within(samples.size())) {
    float* const under = samples.data() + kernel.first;
    for (std::size_t tap = 0; tap < kTaps; ++tap) under[tap] += gain * kernel.taps[tap];
    return;
  }
  for (std::size_t tap = 0; tap < kTaps; ++tap) {
    if (kernel.sample(tap) < samples.size()) samples[kernel.sample(tap)] += gain * kernel.taps[tap];
  }
}

float sample_at(std::span<const float> samples, double time) {
  if (!touches(samples.size(), time)) return 0;
  const PlacedKernel kernel = kernel_at(time);
  float sum = 0;
  for (std::size_t tap = 0; tap < kTaps; ++tap) {
    if (kernel.sample(tap) < samples.size()) sum += samples[kernel.sample(tap)] * kernel.taps[tap];
  }
  return sum;
}

}  // namespace roomwire
