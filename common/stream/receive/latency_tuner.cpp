#include "stream/receive/latency_tuner.hpp"

#include <algorithm>
#include <cmath>

namespace roomwire {
namespace {

/// While the link is being sized up, the depth jumps to each new target.
constexpr double kSettling = 0.7;
/// A depth that is further than this from where it belongs would take too long to steer back.
constexpr double kFarOff = 0.02;
/// A frame that came too late is a reason to grow for this long.
constexpr double kLateMemory = 1;
/// The depth shrinks once it has been too large for this long.
constexpr double kSurplusPatience = 5;
/// Steering takes this long over an error, and bends the pitch by at most half a cent.
constexpr double kSteeringTime = 8;
constexpr double kMostSteering = 300e-6;
constexpr double kSmoothingTime = 0.5;
/// Clocks that are closer than this are taken to be one, and are left alone.
constexpr double kNoDrift = 2e-6;

/// The surplus that is not worth removing.
double slack(double target) {
  return std::max(1.5e-3, 0.2 * target);
}

}  // namespace

void LatencyTuner::wait(bool late) {
  age_ += block_seconds_;
  if (late) late_at_ = age_;
}

std::optional<double> LatencyTuner::update(const State& state) {
  wait(state.late);
  const std::optional<double> jump = needed_jump(state);
  if (jump) {
    held_ = jump;
    late_at_.reset();
    snug_at_ = age_;
  } else {
    steer(state);
  }
  return jump;
}

std::optional<double> LatencyTuner::needed_jump(const State& state) {
  const double roomy = state.target + slack(state.target);
  const bool shallow = state.depth < 0.9 * state.target;
  if (!held_) return state.target;
  if (age_ < kSettling) {
    if (shallow || state.depth > roomy) return state.target;
    held_ = state.depth;
  }
  if (shallow && late_at_ && age_ - *late_at_ < kLateMemory) return state.target;

  if (*held_ <= roomy) snug_at_ = age_;
  if (age_ - snug_at_ > kSurplusPatience) held_ = state.target;
  if (std::abs(state.depth - *held_) > kFarOff) return state.target;
  return std::nullopt;
}

void LatencyTuner::steer(const State& state) {
  const double error = state.depth - *held_;
  // Less than this may be the estimate's own noise.
  const double noise = 0.3e-3 + 0.1 * state.jitter;
  if (std::abs(error) > noise) steering_ = true;
  if (std::abs(error) < noise / 5 && std::abs(state.drift) < kNoDrift) steering_ = false;
  if (!steering_) {
    speed_ = 0;
    return;
  }
  const double wanted =
      state.drift + std::clamp(error / kSteeringTime, -kMostSteering, kMostSteering);
  speed_ += std::min(block_seconds_ / kSmoothingTime, 1.0) * (wanted - speed_);
}

}  // namespace roomwire
