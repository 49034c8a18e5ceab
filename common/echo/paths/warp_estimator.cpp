#include "echo/paths/warp_estimator.hpp"

#include <numbers>
#include <utility>

namespace roomwire {
namespace {

/// How large a step is expected to be. It steadies the step while the sound is a single note.
constexpr double kUsualDelayS = 50e-6;
constexpr double kUsualSpeedUp = 1e-3;
/// Chi-squared, with room for neighbouring bins not being independent.
constexpr double kCertain = 40;
/// A step that moves the early echo by less changes it by under -60 dB at 1 kHz.
constexpr double kWorthwhileS = 0.15e-6;
constexpr double kEarlyEchoS = 0.03;
/// What is kept of the evidence each time that no step is taken.
constexpr double kEvidenceKept = 0.8;

}  // namespace

void WarpEstimator::Sums::add(const Sums& other, double weight) {
  dd += weight * other.dd;
  ds += weight * other.ds;
  ss += weight * other.ss;
  d_error += weight * other.d_error;
  s_error += weight * other.s_error;
}

void WarpEstimator::add(const Observation& seen) {
  const std::size_t bins = seen.error.size();
  const float spacing = std::numbers::pi_v<float> / static_cast<float>(bins);
  const float best = std::ranges::max(seen.gains);
  for (std::size_t band = 0; band < kBands; ++band) {
    // Where the paths no longer match, the phase has turned too far to tell which way.
    const float gain = seen.gains[band];
    if (gain <= best / 2) continue;
    Sums sums;
    for (std::size_t bin = first_bin(band, bins); bin < first_bin(band + 1, bins); ++bin) {
      const std::complex<float> turn(0, gain * spacing * (static_cast<float>(bin) + 0.5F));
      const std::complex<float> by_delay = turn * seen.echo[bin];
      const std::complex<float> by_speed = -turn * seen.levered_echo[bin];
      sums.add({std::norm(by_delay), dot(by_delay, by_speed), std::norm(by_speed),
                dot(by_delay, seen.error[bin]), dot(by_speed, seen.error[bin])},
               seen.weights[bin]);
    }
    sums_.add(sums, 1);
  }
}

std::optional<Warp> WarpEstimator::take_step() {
  const Sums sums = std::exchange(sums_, {});
  const double dd = sums.dd + 1 / std::pow(kUsualDelayS * sample_rate_, 2);
  const double ss = sums.ss + 1 / std::pow(kUsualSpeedUp, 2);
  const double determinant = dd * ss - sums.ds * sums.ds;
  const Warp step{.speed_up = (dd * sums.s_error - sums.ds * sums.d_error) / determinant,
                  .delay = (ss * sums.d_error - sums.ds * sums.s_error) / determinant};
  const double explained = step.delay * sums.d_error + step.speed_up * sums.s_error;
  const double moved_s =
      std::abs(step.delay) / sample_rate_ + std::abs(step.speed_up) * kEarlyEchoS;
  if (explained > kCertain && moved_s > kWorthwhileS) return step;
  sums_.add(sums, kEvidenceKept);
  return std::nullopt;
}

}  // namespace roomwire
