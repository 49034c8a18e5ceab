#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

struct Comparison {
  /// Over all of the reference, and in the median audible segment.
  double snr_db = 0;
  double median_snr_db = 0;
  /// Samples by which the recording is late, in the median audible segment.
  double delay = 0;
  double audible_error_db = 0;
};

/// Compares a live recording with what it should be. A jitter buffer may change the delay as it
/// goes, so each tenth of a second is aligned by itself, to a fraction of a sample. No gain is
/// fitted. The two have the same channels, and the reference is not silent.
Comparison compare_recording(ConstView reference, ConstView recording, double sample_rate);

}  // namespace roomwire
