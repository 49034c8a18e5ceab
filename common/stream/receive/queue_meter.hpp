#pragma once

#include <algorithm>
#include <optional>

namespace roomwire {

/// Measures the queue on the way: how much longer than on an idle link even the quickest packets
/// of the moment take. All values are in seconds.
class QueueMeter {
 public:
  /// `transit` is a packet's time of arrival less its time of sending, each on its own clock.
  void observe(double transit) {
    low_ = count_ == 0 ? transit : std::min(low_, transit);
    high_ = count_ == 0 ? transit : std::max(high_, transit);
    ++count_;
  }

  /// Of the packets since the last call. `slope` is the rate at which the two clocks part.
  double take(double now, double slope) {
    if (count_ == 0) return 0;
    // After a pause, the encoder's samples may run on from where they stopped.
    if (now - taken_at_ > kPause) idle_.reset();
    if (idle_) *idle_ += (slope + kCreep) * (now - taken_at_);
    taken_at_ = now;
    idle_ = std::min(low_, idle_.value_or(low_));
    // The quickest of a few jittery packets is itself late by chance.
    const double chance = 4 * (high_ - low_) / count_;
    count_ = 0;
    return std::max(0.0, low_ - *idle_ - chance);
  }

 private:
  /// The idle transit rises slowly by itself, which covers the error of the slope.
  static constexpr double kCreep = 200e-6;
  static constexpr double kPause = 0.35;

  std::optional<double> idle_;
  double taken_at_ = 0;
  double low_ = 0;
  double high_ = 0;
  int count_ = 0;
};

}  // namespace roomwire
