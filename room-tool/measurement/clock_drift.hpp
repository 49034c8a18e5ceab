#pragma once

#include <optional>

#include "room-tool/measurement/measurement.hpp"

namespace roomwire {

/// How many frames a recorder took for each one that was played, from the spacing of the repeats
/// in `deconvolved`, whose first sound is at the frame `arrival`. Nothing if there is one repeat,
/// or if they are unevenly spaced, as after a dropout.
std::optional<double> clock_ratio(ConstView deconvolved, std::size_t arrival,
                                  const Excitation& excitation);

}  // namespace roomwire
