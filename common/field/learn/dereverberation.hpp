#pragma once

#include "dsp/signal.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

/// Removes much of the reverberation from a recording of one player, knowing nothing of the room.
///
/// This is weighted prediction error (WPE; Nakatani et al., 2010): at each frequency, whatever the
/// microphones' past predicts is taken for reverberation. Quiet moments count most, since that is
/// where reverberation stands alone.
Signal dereverberate(ConstView microphones, double sample_rate, const Progress& progress = {});

}  // namespace roomwire
