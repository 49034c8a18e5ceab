#pragma once

#include <memory>
#include <vector>

#include "room/bank.hpp"

namespace roomwire {

/// Stands for the bank of a room that has none. It has no positions, and only says how many
/// microphones there are and perhaps where. Its fingerprint is that of the channel count.
std::shared_ptr<const Bank> blank_bank(double sample_rate, std::size_t channels,
                                       std::vector<Vec3> microphones = {});

}  // namespace roomwire
