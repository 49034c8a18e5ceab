#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "room/geometry.hpp"

namespace roomwire {

struct Source {
  std::string name;
  /// Where it stands or, if it moves, where it starts.
  Vec3 position;
  bool moves = false;
  /// It has a close microphone, so it is not extracted, and the bank need not know its place.
  bool close = false;

  bool operator==(const Source&) const = default;
};

/// How both sites follow moving sources. Positions are given at knots: knot k is at the emission
/// sample k * hop.
struct Motion {
  std::size_t hop = 200;
  /// Samples of cross-fade, centred between two knots; from 1 to `hop`.
  std::size_t fade = 200;
  /// Blend the bank's neighbouring positions, or else take the nearest.
  bool blend = true;

  bool operator==(const Motion&) const = default;

  /// The last knot at or before an emission sample, which may be negative.
  std::int64_t knot_before(std::int64_t sample) const {
    const auto step = static_cast<std::int64_t>(hop);
    return sample / step - (sample % step < 0 ? 1 : 0);
  }
};

/// Says where moving sources are. The audio thread calls it, so it must not block or allocate.
class Trajectory {
 public:
  virtual ~Trajectory() = default;
  /// `source` counts all sources, fixed ones too. Any knot has an answer, negative ones included.
  virtual Vec3 at(std::size_t source, std::int64_t knot) = 0;
};

}  // namespace roomwire
