#pragma once

#include <span>

#include "field/extract/room_model.hpp"

namespace roomwire {

/// A stretch of the room's inputs to learn from.
struct Excerpt {
  ConstView inputs;
  /// Frames at its start that only fill the filters: the room was already sounding before them.
  std::size_t pre_roll = 0;
  float weight = 1;
};

/// One step of alternating least squares: extracts the sources with the model's filters, and
/// returns the responses from those sources to the microphones. They stay as they were at
/// frequencies that a source did not sound, and for a source that was not heard or is `resting`.
FilterMatrix refit(const RoomModel& model, const RoomShape& shape,
                   std::span<const Excerpt> excerpts, const std::vector<bool>& resting = {});

/// The same from sources that are given, one signal for each excerpt.
FilterMatrix refit_to(const RoomModel& model, const RoomShape& shape,
                      std::span<const Excerpt> excerpts, std::vector<Signal> sources,
                      const std::vector<bool>& resting = {});

}  // namespace roomwire
