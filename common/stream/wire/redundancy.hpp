#pragma once

#include <optional>

#include "stream/wire/recent.hpp"

namespace roomwire {

/// Which earlier frames travel with each new one.
struct Redundancy {
  std::size_t copies = 0;
  /// The age of the oldest, in frames: the longest run of losses that it bridges.
  std::size_t span = 0;

  /// The copies are spread evenly over the span. Copy 0 is the new frame itself.
  std::size_t age_of(std::size_t copy) const { return copy == 0 ? 0 : copy * span / copies; }
};

/// Chooses the least redundancy that serves every decoder. It rises at once and falls slowly.
class RedundancyPlanner {
 public:
  /// Runs of losses that last longer are outages: bridging them would cost too much delay.
  static constexpr double kLongestBurst = 0.06;

  RedundancyPlanner(std::optional<std::size_t> fixed, double frame_seconds);

  /// `loss` is a share of datagrams, and `burst` is in seconds.
  void hear(double now, double loss, double burst);
  Redundancy plan(double now);

 private:
  std::optional<std::size_t> fixed_;
  double frame_seconds_;
  std::optional<double> first_report_;
  Recent losses_;
  Recent bursts_;
};

}  // namespace roomwire
