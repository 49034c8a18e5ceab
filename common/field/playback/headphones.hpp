#pragma once

#include <filesystem>
#include <vector>

#include "dsp/signal.hpp"
#include "room/geometry.hpp"

namespace roomwire {

/// For each direction, the filters to the left and the right ear from the nearest direction in a
/// SOFA HRTF. They are equalised together, so that unrelated sounds from all the directions keep
/// the level and the colour of one: headphones bring the listener's own ear canals.
FilterMatrix headphone_filters(const std::filesystem::path& hrtf,
                               const std::vector<Vec3>& directions, double sample_rate);

}  // namespace roomwire
