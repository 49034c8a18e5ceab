#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// The obvious way to carry an array, at its best: libopus's multistream coder in frames of 5 ms,
/// with no header but RTP's, as mono streams or as pairs, whichever has less audible error.
struct PlainOpus {
  double audible_error_db = 0;
  double field_snr_db = 0;
};

/// Scores the microphones from the frame `first` on.
PlainOpus try_plain_opus(ConstView microphones, double sample_rate, double total_kbps,
                         std::size_t first = 0);

}  // namespace roomwire
