#pragma once

#include "field/extract/room_model.hpp"

namespace roomwire {

/// How much of each source is in each other one, as filters[from][into] that begin `lead` taps
/// early.
struct CrossTalk {
  std::size_t lead = 0;
  FilterMatrix filters;
};

/// Sound alone gives the sources only up to a mixture, which the field does not mind and a fader
/// does. But players seldom sound the same frequency at the same moment, so where one is much the
/// stronger, what the other has in common with it is cross-talk. This is one Newton step of
/// independent component analysis. `gains` bring the sources to their levels in the room.
CrossTalk find_cross_talk(const std::vector<Signal>& sources, const std::vector<float>& gains,
                          const RoomShape& shape);

/// Gives the cross-talk back to the sources that it came from. The field stays as it was.
void reassign(const CrossTalk& cross_talk, FilterMatrix& responses, const RoomShape& shape);

}  // namespace roomwire
