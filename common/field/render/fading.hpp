#pragma once

#include <algorithm>
#include <span>

#include "room/trajectory.hpp"

namespace roomwire {

/// Calls visit(knot) for each knot whose fade reaches into a run of emission samples, in order.
template <typename Visit>
void for_each_knot(const Motion& motion, std::int64_t first, std::size_t frames, Visit visit) {
  const std::int64_t last = first + static_cast<std::int64_t>(frames) - 1;
  const auto flat = static_cast<std::int64_t>(motion.hop - motion.fade) / 2;
  const std::int64_t last_knot = motion.knot_before(last - flat - 1) + 1;
  for (std::int64_t knot = motion.knot_before(first + flat); knot <= last_knot; ++knot) visit(knot);
}

/// Adds a knot's share of `sound`, which starts at the emission sample `first`. The shares are
/// trapeziums that sum to one, and triangles if the fade is the whole hop.
inline void add_share(const Motion& motion, std::int64_t knot, std::int64_t first,
                      std::span<const float> sound, std::span<float> sum) {
  const auto start = static_cast<int>(first - knot * static_cast<std::int64_t>(motion.hop));
  const float reach = static_cast<float>(motion.hop + motion.fade) / 2;
  const float slope = 1 / static_cast<float>(motion.fade);
  for (int at = 0; at < static_cast<int>(sound.size()); ++at) {
    const float share = (reach - std::abs(static_cast<float>(start + at))) * slope;
    sum[at] += std::max(0.0F, std::min(1.0F, share)) * sound[at];
  }
}

}  // namespace roomwire
