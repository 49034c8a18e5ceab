#include "room/position_index.hpp"

#include <algorithm>
#include <nanoflann.hpp>
#include <span>

// Each position has a tent: 1 there, and falling linearly to 0 at each neighbour. The product of
// the slopes towards a grid point's neighbours is the multilinear weight, and the same rule needs
// neither a grid nor a triangulation, so it serves lines, arcs and scattered points too.

namespace roomwire {
namespace {

/// Enough to see the next row of a grid whose rows are 100 times denser than they are apart.
constexpr std::size_t kCandidates = 256;
constexpr double kLeastWeight = 1e-3;
/// A tent ends this many of its reaches farther from the place than the nearest position is.
/// Without that, the far side of a ring would take part.
constexpr double kFarthestReaches = 3;

struct Tent {
  /// Each is the step to a neighbour over its squared length. `sides` multiply; `bounds` only trim
  /// what an irregular grid leaves standing at other positions.
  std::vector<Vec3> sides;
  std::vector<Vec3> bounds;
  /// To the nearest neighbour, and to the farthest that made a side.
  double gap = 0;
  double reach = 0;
  bool repeats_another = false;

  double height(Vec3 offset) const {
    double result = repeats_another ? 0 : 1;
    for (const Vec3 side : sides) result *= std::clamp(1 - dot(side, offset), 0.0, 1.0);
    for (const Vec3 bound : bounds) result = std::min(result, 1 - dot(bound, offset));
    return std::max(result, 0.0);
  }

  /// Give the nearest first.
  void bring_down_at(Vec3 offset) {
    const double standing = height(offset);
    if (standing < 1e-9) return;
    const bool is_side = standing > 0.25;
    (is_side ? sides : bounds).push_back((1 / dot(offset, offset)) * offset);
    if (is_side) reach = length(offset);
    if (gap == 0) gap = length(offset);
  }
};

struct Points {
  std::vector<Vec3> all;

  std::size_t kdtree_get_point_count() const { return all.size(); }
  double kdtree_get_pt(std::size_t index, std::size_t axis) const {
    return std::array{all[index].x, all[index].y, all[index].z}[axis];
  }
  template <typename Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

/// Hands nanoflann's finds to a function, where its own result set would allocate.
template <typename Visit>
struct Visitor {
  double squared_radius;
  Visit visit;

  // NOLINTBEGIN(readability-identifier-naming): nanoflann chose the names.
  double worstDist() const { return squared_radius; }
  bool addPoint(double squared_distance, std::size_t index) {
    visit(index, std::sqrt(squared_distance));
    return true;
  }
  // NOLINTEND(readability-identifier-naming)
  bool full() const { return true; }
};

/// Keeps the heaviest parts, and one more.
class Heaviest {
 public:
  void offer(Blend::Part part) {
    for (Blend::Part& kept : parts_) {
      if (part.weight > kept.weight) std::swap(part, kept);
    }
  }

  /// Parts fade to nothing before they are dropped, whether for their rank or for their weight.
  Blend blend() const {
    const double cut = parts_.back().weight;
    double total = 0;
    for (const Blend::Part part : parts_) total += part.weight - cut;
    Blend result;
    float kept = 0;
    for (const Blend::Part part : parts_) {
      const double share = (part.weight - cut) / total;
      const auto weight = static_cast<float>(std::min(share, 2 * (share - kLeastWeight)));
      if (!(weight > 0)) break;
      result.parts[result.count++] = {part.position, weight};
      kept += weight;
    }
    for (Blend::Part& part : std::span(result.parts).first(result.count)) part.weight /= kept;
    return result;
  }

 private:
  std::array<Blend::Part, Blend::kMostParts + 1> parts_{};
};

}  // namespace

struct PositionIndex::Tree {
  using Metric = nanoflann::L2_Simple_Adaptor<double, Points, double, std::size_t>;

  explicit Tree(std::vector<Vec3> positions) : points{std::move(positions)}, search(3, points) {
    std::vector<double> gaps;
    for (std::size_t position = 0; position < points.all.size(); ++position) {
      const Tent& tent = tents.emplace_back(tent_of(position));
      longest_reach = std::max(longest_reach, tent.reach);
      if (tent.gap > 0) gaps.push_back(tent.gap);
    }
    std::ranges::sort(gaps);
    if (!gaps.empty()) spacing = gaps[gaps.size() / 2];
  }

  template <std::size_t kCount>
  std::size_t find_nearest(Vec3 place, std::array<std::size_t, kCount>& found) const {
    std::array<double, kCount> squared_distances{};
    const std::array query{place.x, place.y, place.z};
    return search.knnSearch(query.data(), kCount, found.data(), squared_distances.data());
  }

  Tent tent_of(std::size_t position) const {
    std::array<std::size_t, kCandidates> found{};
    const std::size_t count = find_nearest(points.all[position], found);
    Tent tent;
    for (const std::size_t other : std::span(found).first(count)) {
      const Vec3 offset = points.all[other] - points.all[position];
      if (length(offset) > 1e-6) {
        tent.bring_down_at(offset);
      } else if (other < position) {
        tent.repeats_another = true;
      }
    }
    return tent;
  }

  Points points;
  nanoflann::KDTreeSingleIndexAdaptor<Metric, Points, 3, std::size_t> search;
  std::vector<Tent> tents;
  double longest_reach = 0;
  double spacing = 0;
};

PositionIndex::PositionIndex(std::vector<Vec3> positions)
    : tree_(std::make_unique<Tree>(std::move(positions))) {}

PositionIndex::~PositionIndex() = default;

std::size_t PositionIndex::nearest(Vec3 place) const {
  std::array<std::size_t, 1> found{};
  tree_->find_nearest(place, found);
  return found[0];
}

std::size_t PositionIndex::nearest(Vec3 place, std::size_t current) const {
  const std::vector<Vec3>& points = tree_->points.all;
  const std::size_t best = nearest(place);
  if (current >= points.size()) return best;
  const Vec3 step = points[best] - points[current];
  return dot(place - points[current], step) > 0.6 * dot(step, step) ? best : current;
}

Blend PositionIndex::blend(Vec3 place) const {
  const std::vector<Vec3>& points = tree_->points.all;
  const std::size_t closest = nearest(place);
  const double least = distance(place, points[closest]);
  Heaviest heaviest;
  const auto weigh = [&](std::size_t position, double away) {
    const Tent& tent = tree_->tents[position];
    const double nearness = std::min(kFarthestReaches - (away - least) / tent.reach, 1.0);
    if (!(nearness > 0)) return;
    heaviest.offer(
        {position, static_cast<float>(nearness * tent.height(place - points[position]))});
  };
  const double radius = least + kFarthestReaches * tree_->longest_reach;
  Visitor<decltype(weigh)> visitor{radius * radius, weigh};
  const std::array query{place.x, place.y, place.z};
  tree_->search.findNeighbors(visitor, query.data(), {});
  const Blend result = heaviest.blend();
  return result.count > 0 ? result : Blend{{{{closest, 1}}}, 1};
}

bool PositionIndex::outside(Vec3 place) const {
  const std::size_t closest = nearest(place);
  const double allowed = std::clamp(tree_->tents[closest].reach, 0.1, 0.5);
  return !(distance(place, tree_->points.all[closest]) <= allowed);
}

double PositionIndex::spacing() const {
  return tree_->spacing;
}

}  // namespace roomwire
