#pragma once

#include "field/design/arrivals.hpp"
#include "room/position_index.hpp"

namespace roomwire {

/// One bank position's share of a response between positions.
struct Neighbour {
  ConstView response;
  const DirectSounds* direct_sounds = nullptr;
  Vec3 position;
  float weight = 0;
};

/// Blending moves the samples from a direct sound's peak to this many after it.
constexpr std::size_t kDirectSoundReach = 128;

/// Writes the weighted sum of the neighbours, after moving each one's direct sound to their
/// weighted mean time. Summed where they lie, the direct sounds would be a comb filter.
/// Reflections come from all sides, so no one shift suits them. It does not allocate.
void blend_responses(std::span<const Neighbour> neighbours, double sample_rate, View blended);

/// The blend for a source that stands still. A place that was typed with fewer digits than the
/// bank has still means the bank's position.
Blend standing_blend(const PositionIndex& index, const Bank::Shape& bank, Vec3 place, bool blend);

inline Blend only(std::size_t position) {
  return {.parts = {{{position, 1}}}, .count = 1};
}

}  // namespace roomwire
