#pragma once

#include <atomic>
#include <cmath>
#include <optional>

#include "dsp/delay_line.hpp"
#include "dsp/kernels.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// The power of a signal, over about the last `seconds`.
class RunningPower {
 public:
  RunningPower(double seconds, const Pace& pace)
      : share_(1 - std::exp(-(pace.block / pace.sample_rate) / seconds)) {}

  double add(ConstView block) {
    return power_ += share_ * (quick_energy(block) / (block.channels() * block.frames()) - power_);
  }

 private:
  double share_;
  double power_ = 0;
};

/// Tells how well the bank explains the microphones, by comparing them with the extracted sources
/// rendered again.
class FitMeter {
 public:
  FitMeter(std::size_t channels, std::size_t delay, const Pace& pace)
      : waiting_(channels, delay),
        error_(channels, pace.block),
        heard_(kSeconds, pace),
        unexplained_(kSeconds, pace) {}

  /// Audio thread. `remainder` is the part of `microphones` that `rendered` should match, which it
  /// does `delay` samples later.
  void add(ConstView microphones, ConstView remainder, ConstView rendered) {
    copy(remainder, error_);
    waiting_.process(error_);
    roomwire::add(rendered, error_, -1);
    const double heard = heard_.add(microphones);
    const double unexplained = unexplained_.add(error_);
    ratio_.store(heard > kSilence ? heard / (unexplained + 1e-12 * heard) : 0,
                 std::memory_order_relaxed);
  }

  /// Audio thread. What the last block left unexplained.
  ConstView residual() const { return error_; }

  /// Any thread.
  std::optional<double> fit_db() const {
    const double ratio = ratio_.load(std::memory_order_relaxed);
    return ratio > 0 ? std::optional(decibels(ratio)) : std::nullopt;
  }

 private:
  static constexpr double kSeconds = 0.5;
  /// -70 dBFS: a room at rest holds no source to explain it.
  static constexpr double kSilence = 1e-7;

  DelayLine waiting_;
  Signal error_;
  RunningPower heard_;
  RunningPower unexplained_;
  std::atomic<double> ratio_{0};
};

}  // namespace roomwire
