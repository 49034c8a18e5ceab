#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// Filters a response so that its third-octave levels are those of `reference`. Sound alone cannot
/// tell a source's colour from its response's, so without this both would wander.
void hold_colour(Signal& response, ConstView reference);

}  // namespace roomwire
