#include "stream/receive/clock_tracker.hpp"

#include <algorithm>
#include <utility>

namespace roomwire {
namespace {

constexpr double kWindow = 0.1;
constexpr std::size_t kWindowsInMeasurement = 5;
constexpr std::size_t kWindowsInStep = 3;
constexpr double kSmallestStep = 1e-3;
constexpr double kDoubtAfter = 0.03;
constexpr double kLeastNoise = 20e-6;
constexpr double kSteepestSlope = 2000e-6;
/// How the path's delay and a crystal's rate wander, as variances gained in a second.
constexpr double kOffsetWander = 10e-6 * 10e-6;
constexpr double kSlopeWander = 0.2e-6 * 0.2e-6;

}  // namespace

void ClockTracker::Spread::add(double time, double offset) {
  ++count;
  sum += offset;
  if (offset < low) {
    low = offset;
    low_time = time;
  }
}

std::optional<double> ClockTracker::observe(double now, double sample_time) {
  const std::optional<double> lateness =
      window_.count > 0 && now - window_start_ >= kWindow ? close_window() : std::nullopt;
  const double offset = now - sample_time;
  if (!started_ || offset < line_.offset(now) - (stepped_ ? 0 : step_threshold())) {
    if (!stepped_) lows_ = {};
    // A queue that drains shows how late the samples before these were.
    const double fall = started_ ? line_.offset(now) - offset : 0;
    lateness_ += fall;
    running_lateness_ += fall;
    step_to(now, offset);
  }
  if (window_.count == 0) window_start_ = now;
  window_.add(now, offset);

  const double behind = offset - line_.offset(now);
  running_lateness_ = std::max(running_lateness_, behind);
  if (behind <= step_threshold()) {
    on_time_at_ = now;
    lateness_ = std::max(lateness_, std::exchange(running_lateness_, 0));
  }
  line_.in_doubt = now - on_time_at_ > kDoubtAfter;
  return lateness;
}

std::optional<double> ClockTracker::close_window() {
  const Spread window = window_;
  window_ = {};
  const double expected = line_.offset(window.low_time);
  if (window.low > expected + step_threshold()) {
    late_lows_.add(window.low_time, window.low);
    if (late_lows_.count == kWindowsInStep) {
      // A delay that is still rising is a queue, and does count.
      if (window.low < late_lows_.low + step_threshold()) running_lateness_ = 0;
      step_to(window.low_time, window.low);
      lows_ = late_lows_ = {};
    }
    return std::nullopt;
  }
  late_lows_ = {};
  lows_.add(window.low_time, window.low);
  if (lows_.count == kWindowsInMeasurement) {
    const double scatter = lows_.sum / kWindowsInMeasurement - lows_.low;
    noise_ += (stepped_ ? 1 : 0.2) * (std::min(scatter, step_threshold()) - noise_);
    filter(lows_.low_time, lows_.low);
    lows_ = {};
  }
  return std::exchange(lateness_, 0);
}

void ClockTracker::step_to(double time, double offset) {
  line_.time = time;
  line_.offset_then = offset;
  started_ = stepped_ = true;
}

void ClockTracker::filter(double time, double offset) {
  const double noise_variance = (noise_ + kLeastNoise) * (noise_ + kLeastNoise);
  if (stepped_) {
    step_to(time, offset);
    stepped_ = false;
    offset_variance_ = noise_variance;
    covariance_ = 0;
    return;
  }
  const double elapsed = time - line_.time;
  offset_variance_ += elapsed * (2 * covariance_ + elapsed * slope_variance_ + kOffsetWander);
  covariance_ += elapsed * slope_variance_;
  slope_variance_ += elapsed * kSlopeWander;

  const double surprise = offset - line_.offset(time);
  const double offset_gain = offset_variance_ / (offset_variance_ + noise_variance);
  const double slope_gain = covariance_ / (offset_variance_ + noise_variance);
  line_ = {time, line_.offset(time) + offset_gain * surprise,
           std::clamp(line_.slope + slope_gain * surprise, -kSteepestSlope, kSteepestSlope)};
  slope_variance_ -= slope_gain * covariance_;
  covariance_ *= 1 - offset_gain;
  offset_variance_ *= 1 - offset_gain;
}

double ClockTracker::step_threshold() const {
  return kSmallestStep + 4 * noise_;
}

}  // namespace roomwire
