#pragma once

#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

/// Vector-base amplitude panning: gains of unit power that place a sound in the direction
/// `towards`. It uses pairs on a level layout and triples on one with height. If the loudspeakers
/// leave half the circle empty, as stereo does, what is behind is mirrored to the front. A sound
/// with no direction goes to all alike.
std::vector<double> pan(Vec3 towards, const std::vector<Vec3>& loudspeakers);

}  // namespace roomwire
