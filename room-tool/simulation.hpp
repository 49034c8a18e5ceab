#pragma once

#include <optional>

#include "field/render/scene.hpp"
#include "room/image_model.hpp"
#include "room/track.hpp"

namespace roomwire {

/// What the microphones hear of the dry sources, tail included. Given the `room`, every source
/// sounds from its exact place, and those with a track move with true Doppler shifts. Without it,
/// sources go through the bank, and a track is an InputError.
Signal simulate_microphones(const Scene& scene, const Tracks& tracks,
                            const std::optional<SimulatedRoom>& room, ConstView dry,
                            const Progress& progress = {});

/// Adds white noise at `level_db` from the signal's mean power.
void add_noise(View signal, double level_db, unsigned seed = 1);

}  // namespace roomwire
