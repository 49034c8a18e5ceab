#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// The two ways in which all echo paths change together.
struct Warp {
  /// How much faster sound has become: 0.00175 for each degree that the air has warmed.
  double speed_up = 0;
  /// In frames. A sound card's latency differs from start to start, and after a dropout.
  double delay = 0;
};

/// The tap at which the first direct sound arrives.
std::size_t first_arrival(const FilterMatrix& paths);
/// What lies before `pivot` is mostly the card's latency, which no temperature changes.
FilterMatrix warped(const FilterMatrix& paths, const Warp& warp, double pivot);
/// Each tap times its distance from `pivot`, which is how far a change of speed moves it.
FilterMatrix levered(FilterMatrix paths, double pivot);

}  // namespace roomwire
