#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// The gain round a loop through two rooms of two loudspeakers and two microphones each, at the
/// frequency where it is greatest. Above 1, the loop can howl.
double stereo_loop_gain(const FilterMatrix& first, const FilterMatrix& second);

}  // namespace roomwire
