#pragma once

#include "field/learn/refit.hpp"

namespace roomwire {

// Which of the sound a fit should believe.

/// A weight that changes slowly along an excerpt.
struct TimeWeights {
  /// Frames from each value to the next.
  std::size_t hop = 1;
  std::vector<float> values;

  /// Multiplies the sound by the square root of the weight.
  void apply_root(View sound) const;
};

/// Fades each excerpt in and out, and turns down what is explained far worse than usual, such as a
/// cough or applause.
std::vector<TimeWeights> weigh_over_time(std::span<const Excerpt> excerpts,
                                         const std::vector<Signal>& errors, const RoomShape& shape);

/// Silences an extracted source wherever it holds only the cross-talk of stronger ones. A fit then
/// gives that sound back to them, and leaves the resting player's response alone. `gains` bring
/// the sources to their levels in the room.
void silence_cross_talk(std::vector<Signal>& sources, const std::vector<float>& gains,
                        const RoomShape& shape);

}  // namespace roomwire
