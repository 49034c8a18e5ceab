#pragma once

#include <vector>

#include "dsp/signal.hpp"
#include "room/geometry.hpp"

namespace roomwire {

// AmbiX: channels in ACN order (W, Y, Z, X, ...), with SN3D weights and no Condon-Shortley phase.

constexpr std::size_t ambisonic_channels(std::size_t order) {
  return (order + 1) * (order + 1);
}

/// The gains that encode a plane wave from `towards`. A sound with no direction goes to W alone.
std::vector<double> ambisonic_gains(Vec3 towards, std::size_t order);

/// Encodes each microphone as a loudspeaker in its direction. W has about the level of one.
FilterMatrix ambisonic_filters(const std::vector<Vec3>& directions, std::size_t order);

}  // namespace roomwire
