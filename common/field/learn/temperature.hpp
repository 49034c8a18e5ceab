#pragma once

#include "field/extract/room_model.hpp"

namespace roomwire {

// Sound is 0.175% faster for each degree, so warmer air shortens every path by one factor. Finding
// that one number corrects all frequencies at once, those that nobody has played too.

struct SpeedChange {
  /// How much faster sound is than when the responses held: 0.00175 for one degree.
  double share = 0;
  /// The share of the microphones' power that it explains, and the responses did not.
  double gain = 0;
};

/// Searches about ten degrees each way.
SpeedChange find_speed_change(const FilterMatrix& responses, ConstView microphones);

/// The responses in that air. An extracted source's direct sound stays where it is, since only its
/// delay would change.
FilterMatrix at_speed(const FilterMatrix& responses, double share, const RoomShape& shape);

}  // namespace roomwire
