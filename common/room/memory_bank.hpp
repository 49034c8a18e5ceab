#pragma once

#include <memory>
#include <vector>

#include "room/bank.hpp"

namespace roomwire {

/// A bank of the given responses, one for each position, padded to the longest.
std::shared_ptr<const Bank> memory_bank(double sample_rate, std::vector<Vec3> positions,
                                        std::vector<Signal> responses,
                                        std::vector<Vec3> microphones = {});

}  // namespace roomwire
