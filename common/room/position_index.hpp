#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

/// Bank positions with positive weights that sum to one.
struct Blend {
  struct Part {
    std::size_t position = 0;
    float weight = 0;
  };
  static constexpr std::size_t kMostParts = 8;

  std::array<Part, kMostParts> parts{};
  std::size_t count = 0;

  const Part* begin() const { return parts.data(); }
  const Part* end() const { return parts.data() + count; }
};

/// Finds the bank positions around a place, on lines, grids and scattered points alike. Queries
/// do not allocate, and any thread may make them.
class PositionIndex {
 public:
  /// At least one. Of equal positions, the first is used.
  explicit PositionIndex(std::vector<Vec3> positions);
  ~PositionIndex();

  std::size_t nearest(Vec3 place) const;
  /// As nearest(), but keeps `current` until another is clearly nearer: no chatter at a boundary.
  std::size_t nearest(Vec3 place, std::size_t current) const;
  /// Weights that change continuously with the place: linear along a line and multilinear in a
  /// grid. At a bank position there is one part; outside the bank, those of its nearest edge.
  Blend blend(Vec3 place) const;
  /// Whether the place is too far from every position for the bank to describe it.
  bool outside(Vec3 place) const;
  /// The typical distance between neighbours; 0 for a single position.
  double spacing() const;

 private:
  struct Tree;
  std::unique_ptr<const Tree> tree_;
};

}  // namespace roomwire
