#pragma once

#include <span>

#include "room/image_model.hpp"
#include "room/track.hpp"

namespace roomwire {

/// Adds what the room's microphones hear of a source that follows `track`. Every path has its own
/// moving delay, and so its own Doppler shift. Sound that arrives after the end is left out.
void add_moving_source(const SimulatedRoom& room, const Track& track, std::span<const float> dry,
                       View microphones, const Progress& progress = {});

}  // namespace roomwire
