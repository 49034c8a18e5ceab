#pragma once

#include <optional>
#include <vector>

#include "stream/wire/format.hpp"

namespace roomwire {

/// The recent knots of each source. For one that it lacks, a source stays where it last was.
class KnotRing final : public Trajectory {
 public:
  /// It remembers the knots of `samples` samples.
  KnotRing(const StreamDescription& stream, std::size_t samples) {
    for (const Source& source : stream.sources) {
      const std::size_t slots = source.moves ? most_knots(stream.motion, samples) : 1;
      tracks_.push_back({std::vector<Slot>(slots), source.position});
    }
  }

  void set(std::size_t source, std::int64_t knot, Vec3 place) {
    slot(source, knot) = {knot, place};
  }

  Vec3 at(std::size_t source, std::int64_t knot) override {
    const Slot& found = slot(source, knot);
    if (found.knot == knot) tracks_[source].last = found.place;
    return tracks_[source].last;
  }

 private:
  struct Slot {
    std::optional<std::int64_t> knot;
    Vec3 place;
  };
  struct Track {
    std::vector<Slot> slots;
    Vec3 last;
  };

  Slot& slot(std::size_t source, std::int64_t knot) {
    std::vector<Slot>& slots = tracks_[source].slots;
    return slots[ring_index(knot, slots.size())];
  }

  std::vector<Track> tracks_;
};

}  // namespace roomwire
