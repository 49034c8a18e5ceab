#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

namespace roomwire {

/// Tells two clocks from a change of latency: only they move the echo on and on, at one rate.
class DriftMeter {
 public:
  /// The echo has come `later_s` later within `elapsed_s` of playing.
  void add(double later_s, double elapsed_s) {
    later_s_ += later_s;
    elapsed_s_ += elapsed_s;
    if (elapsed_s_ < kSpanS) return;
    std::shift_left(rates_.begin(), rates_.end(), 1);
    rates_.back() = 1e6 * std::exchange(later_s_, 0) / std::exchange(elapsed_s_, 0);
    const auto [least, most] = std::ranges::minmax(rates_);
    const double rate = (least + most) / 2;
    if (std::abs(rate) > kLeastPpm && most - least < std::abs(rate)) {
      ppm_ = rate;
    } else if (std::max(most, -least) < kLeastPpm) {
      ppm_.reset();
    }
  }
  std::optional<double> ppm() const { return ppm_; }

 private:
  static constexpr double kSpanS = 4;
  static constexpr double kLeastPpm = 3;

  double later_s_ = 0;
  double elapsed_s_ = 0;
  std::array<double, 3> rates_{};
  std::optional<double> ppm_;
};

}  // namespace roomwire
