#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// The echo paths as a sound check found them.
struct CheckedPaths {
  /// With the shape's taps. Empty if there has been no check.
  FilterMatrix taps;
  /// The frames of silence before them, if the loudspeakers are very late.
  std::size_t delay = 0;

  bool empty() const { return taps.empty(); }
};

}  // namespace roomwire
