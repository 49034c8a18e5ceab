#pragma once

#include <optional>

#include "echo/paths/bands.hpp"

namespace roomwire {

/// Notices that the whole echo has jumped in time, by up to a third of a block either way. It
/// cross-correlates the microphones with the expected echo, by their phases alone (GCC-PHAT).
class DelayFinder {
 public:
  explicit DelayFinder(const EchoShape& shape);

  void add(const Bins& heard, const Bins& echo);
  /// How many frames later the echo comes, once that is clear. It then starts afresh.
  std::optional<double> take_jump();
  void reset() { std::ranges::fill(phases_, 0); }

 private:
  BandAnalyser analyser_;
  /// Anything nearer is left to the WarpEstimator.
  std::ptrdiff_t least_jump_;
  Bins phases_;
  Samples correlation_;
};

}  // namespace roomwire
