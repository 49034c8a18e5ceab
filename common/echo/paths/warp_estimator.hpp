#pragma once

#include <optional>

#include "echo/paths/regression.hpp"
#include "echo/paths/warp.hpp"

namespace roomwire {

/// Finds a small change of the Warp, by a Gauss-Newton step. A delay d turns the phase of the echo
/// by w d, and a speed-up s turns that of each tap by -w s times its distance from the pivot. Two
/// numbers, from every bin of every microphone, are known long before any single path is.
class WarpEstimator {
 public:
  /// One microphone's block.
  struct Observation {
    const Bins& error;
    const std::vector<float>& weights;
    /// The echo through the paths, and through the same paths levered().
    const Bins& echo;
    const Bins& levered_echo;
    /// How much of that echo is found in each band.
    const PerBand<float>& gains;
  };

  explicit WarpEstimator(const EchoShape& shape) : sample_rate_(shape.sample_rate) {}

  void add(const Observation& seen);
  /// The change to make, once it is both certain and worth making. It then starts afresh.
  std::optional<Warp> take_step();
  void reset() { sums_ = {}; }

 private:
  /// The normal equations, in d and s.
  struct Sums {
    double dd = 0, ds = 0, ss = 0;
    double d_error = 0, s_error = 0;

    void add(const Sums& other, double weight);
  };

  double sample_rate_;
  Sums sums_;
};

}  // namespace roomwire
