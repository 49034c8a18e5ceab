#pragma once

#include <functional>

#include "audio/driver.hpp"

namespace roomwire {

/// Audio thread. `output` starts silent, and `frame` counts from the start of the run.
using RunBlock = std::function<void(ConstView input, View output, std::size_t frame)>;

/// Runs the driver for `frames`, after a moment of silence in which the device settles, and tells
/// `tick` on this thread how many are done. Returns the dropouts in that time. Throws
/// std::runtime_error if the device stops.
std::uint64_t run_device(Driver& driver, std::size_t frames, const RunBlock& block,
                         const std::function<void(std::size_t done)>& tick);

}  // namespace roomwire
