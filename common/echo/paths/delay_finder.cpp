#include "echo/paths/delay_finder.hpp"

namespace roomwire {
namespace {

constexpr double kLeastJumpS = 100e-6;
/// The peak over the RMS of the correlation. Noise reaches about 4, and a held note less.
constexpr double kClearPeak = 8;
constexpr float kCorrelationKept = 0.7F;

}  // namespace

DelayFinder::DelayFinder(const EchoShape& shape)
    : analyser_(shape),
      least_jump_(std::max<std::ptrdiff_t>(2, std::lround(kLeastJumpS * shape.sample_rate))),
      phases_(shape.block() / 2),
      correlation_(shape.block()) {}

void DelayFinder::add(const Bins& heard, const Bins& echo) {
  for (std::size_t bin = 0; bin < phases_.size(); ++bin) {
    // Bins in which one is much the louder count for little, and so do silent ones.
    const float power = std::norm(heard[bin]) + std::norm(echo[bin]) + 1e-12F;
    phases_[bin] += heard[bin] * std::conj(echo[bin]) / power;
  }
}

std::optional<double> DelayFinder::take_jump() {
  analyser_.synthesise(phases_, correlation_);
  for (std::complex<float>& phase : phases_) phase *= kCorrelationKept;
  const std::ptrdiff_t size = std::ssize(correlation_);
  const auto at = [&](std::ptrdiff_t lag) {
    return lag < 0 ? -correlation_[size + lag] : correlation_[lag];
  };
  std::ptrdiff_t best = 0;
  float in_place = 0;
  for (std::ptrdiff_t lag = -size / 3; lag <= size / 3; ++lag) {
    if (at(lag) > at(best)) best = lag;
    if (std::abs(lag) < least_jump_) in_place = std::max(in_place, at(lag));
  }
  const double rms = std::sqrt(energy(correlation_) / static_cast<double>(size));
  if (at(best) <= kClearPeak * rms || at(best) <= 2 * in_place) return std::nullopt;
  reset();
  return static_cast<double>(best);
}

}  // namespace roomwire
