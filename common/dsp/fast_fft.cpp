#include "dsp/fast_fft.hpp"

#include <bit>
#include <map>
#include <mutex>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fast_fft.cpp"
#include <hwy/foreach_target.h>  // Compiles this file once for each instruction set.

#include "dsp/complex_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace roomwire::HWY_NAMESPACE {

constexpr std::size_t kLeaf = FastFft::Tables::kLeaf;
constexpr std::size_t kLeavesInRow = FastFft::Tables::kLeavesInRow;
constexpr std::size_t kRow = FastFft::Tables::kRow;

/// A run of complex points in the tree, with real and imaginary parts `bins` apart.
struct Node {
  float* real;
  std::size_t bins;
  std::size_t points;
  std::size_t index;

  Node child(std::size_t which, std::size_t of) const {
    return {real + which * points / of, bins, points / of, index * of + which};
  }
};

/// (a, b) becomes (a + w b, a - w b); the inverse undoes that, times two.
template <bool Inverse>
HWY_INLINE void butterfly(Complex& a, Complex& b, Complex root) {
  if constexpr (Inverse) {
    const Complex difference = subtract(a, b);
    a = add(a, b);
    b = times_conjugate(difference, root);
  } else {
    const Complex sum = multiply_add(b, root, a);
    const Lanes two = hn::Set(kTag, 2);
    b = {hn::MulSub(two, a.re, sum.re), hn::MulSub(two, a.im, sum.im)};
    a = sum;
  }
}

/// A node splits by `squared`, and its children by `first` and by i times that.
struct Roots {
  Complex first;
  Complex squared;
  Complex cubed;
};

HWY_INLINE Complex times_i(Complex value) {
  return {hn::Neg(value.im), value.re};
}

/// Two generations of the tree. The inverse turns each point once, after all its additions.
template <bool Inverse>
HWY_INLINE void butterflies(Complex (&points)[4], const Roots& roots) {
  auto& [a, b, c, d] = points;
  if constexpr (Inverse) {
    const Complex left_sum = add(a, b);
    const Complex right_sum = add(c, d);
    const Complex left = subtract(a, b);
    const Complex right = subtract(c, d);
    a = add(left_sum, right_sum);
    b = times_conjugate({hn::Add(left.re, right.im), hn::Sub(left.im, right.re)}, roots.first);
    c = times_conjugate(subtract(left_sum, right_sum), roots.squared);
    d = times_conjugate({hn::Sub(left.re, right.im), hn::Add(left.im, right.re)}, roots.cubed);
  } else {
    butterfly<false>(a, c, roots.squared);
    butterfly<false>(b, d, roots.squared);
    butterfly<false>(a, b, roots.first);
    butterfly<false>(c, d, times_i(roots.first));
  }
}

/// With roots for each lane, from Tables::leaf_roots.
template <bool Inverse>
HWY_INLINE void leaf_butterflies(Complex (&points)[4], const float* roots) {
  butterflies<Inverse>(
      points, {load(roots, kRow), load(roots + 2 * kRow, kRow), load(roots + 4 * kRow, kRow)});
}

#if HWY_TARGET == HWY_SCALAR

template <bool Inverse>
HWY_INLINE void transform_leaf(float* real, Node node, const float* roots) {
  const auto split = [&](const float* step_roots) {
    for (std::size_t lane = 0; lane < 4; ++lane) {
      Complex points[4];
      for (std::size_t at = 0; at < 4; ++at) points[at] = load(real + 4 * at + lane, node.bins);
      leaf_butterflies<Inverse>(points, step_roots + lane);
      for (std::size_t at = 0; at < 4; ++at) store(points[at], real + 4 * at + lane, node.bins);
    }
  };
  split(roots + (Inverse ? 6 * kRow : 0));
  for (float* part : {real, real + node.bins}) {
    for (const std::size_t at : {1, 2, 3, 6, 7, 11}) std::swap(part[at], part[at % 4 * 4 + at / 4]);
  }
  split(roots + (Inverse ? 0 : 6 * kRow));
}

#else

/// Four floats from each of as many leaves as the vector has room for. A transform with fewer
/// points than that repeats its leaves.
template <typename Tag>
HWY_INLINE hn::Vec<Tag> gather(Tag tag, const float* from, std::size_t points) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    return hn::LoadU(tag, from);
  } else {
    const std::size_t apart = 2 * hn::MaxLanes(tag) & (points - 1);
    return hn::Combine(tag, gather(hn::Half<Tag>(), from + apart, points),
                       gather(hn::Half<Tag>(), from, points));
  }
}

template <typename Tag>
HWY_INLINE void scatter(hn::Vec<Tag> lanes, Tag tag, float* to, std::size_t points) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    hn::StoreU(lanes, tag, to);
  } else {
    const hn::Half<Tag> half;
    scatter(hn::LowerHalf(half, lanes), half, to, points);
    scatter(hn::UpperHalf(half, lanes), half, to + (2 * hn::MaxLanes(tag) & (points - 1)), points);
  }
}

/// Within each block of four lanes, where shuffles are cheap.
HWY_INLINE void transpose(Lanes& a, Lanes& b, Lanes& c, Lanes& d) {
  const Lanes low_ac = hn::InterleaveLower(kTag, a, c);
  const Lanes high_ac = hn::InterleaveUpper(kTag, a, c);
  const Lanes low_bd = hn::InterleaveLower(kTag, b, d);
  const Lanes high_bd = hn::InterleaveUpper(kTag, b, d);
  a = hn::InterleaveLower(kTag, low_ac, low_bd);
  b = hn::InterleaveUpper(kTag, low_ac, low_bd);
  c = hn::InterleaveLower(kTag, high_ac, high_bd);
  d = hn::InterleaveUpper(kTag, high_ac, high_bd);
}

/// One leaf in each block of four lanes.
template <bool Inverse>
HWY_INLINE void transform_leaf(float* real, Node node, const float* roots) {
  Complex points[4];
  for (std::size_t at = 0; at < 4; ++at) {
    points[at] = {gather(kTag, real + 4 * at, node.points),
                  gather(kTag, real + node.bins + 4 * at, node.points)};
  }
  leaf_butterflies<Inverse>(points, roots + (Inverse ? 6 * kRow : 0));
  transpose(points[0].re, points[1].re, points[2].re, points[3].re);
  transpose(points[0].im, points[1].im, points[2].im, points[3].im);
  leaf_butterflies<Inverse>(points, roots + (Inverse ? 0 : 6 * kRow));
  for (std::size_t at = 0; at < 4; ++at) {
    scatter(points[at].re, kTag, real + 4 * at, node.points);
    scatter(points[at].im, kTag, real + node.bins + 4 * at, node.points);
  }
}

#endif

template <bool Inverse>
HWY_INLINE void transform_leaves(const FastFft::Tables& tables, Node node) {
  const std::size_t count = node.points / kLeaf;
  const float* roots = tables.leaf_roots.data() +
                       (node.index * count - node.bins / kLeaf) / kLeavesInRow * 12 * kRow;
  // A whole row's addresses are constants, once its size is.
  const auto transform_row = [&](float* real, std::size_t leaves) HWY_ATTR {
    const Node row{real, node.bins, leaves * kLeaf, 0};
    for (std::size_t leaf = 0; leaf < leaves; leaf += std::max<std::size_t>(kLanes / 4, 1))
      transform_leaf<Inverse>(real + leaf * kLeaf, row, roots + leaf * 4);
  };
  if (count < kLeavesInRow) return transform_row(node.real, count);
  for (std::size_t leaf = 0; leaf < count; leaf += kLeavesInRow, roots += 12 * kRow)
    transform_row(node.real + leaf * kLeaf, kLeavesInRow);
}

template <bool Inverse>
HWY_INLINE void split_in_two(const FastFft::Tables& tables, Node node) {
  const Complex root = broadcast(tables.roots[node.index][1]);
  const std::size_t step = node.points / 2;
  for (float* real = node.real; real < node.real + step; real += kLanes) {
    Complex a = load(real, node.bins);
    Complex b = load(real + step, node.bins);
    butterfly<Inverse>(a, b, root);
    store(a, real, node.bins);
    store(b, real + step, node.bins);
  }
}

/// Two generations of the tree in one pass over memory.
template <bool Inverse>
HWY_INLINE void split_in_four(const FastFft::Tables& tables, Node node) {
  const auto& [first, squared, cubed] = tables.roots[node.index];
  const Roots roots{broadcast(first), broadcast(squared), broadcast(cubed)};
  const std::size_t step = node.points / 4;
  for (float* real = node.real; real < node.real + step; real += kLanes) {
    Complex points[4];
    for (std::size_t at = 0; at < 4; ++at) points[at] = load(real + at * step, node.bins);
    butterflies<Inverse>(points, roots);
    for (std::size_t at = 0; at < 4; ++at) store(points[at], real + at * step, node.bins);
  }
}

/// Splits every descendant of `node` that has so many points.
template <bool Inverse>
HWY_INLINE void split_generation(const FastFft::Tables& tables, Node node, std::size_t points) {
  const std::size_t count = node.points >> std::countr_zero(points);
  for (std::size_t which = 0; which < count; ++which) {
    const Node part{node.real + which * points, node.bins, points, node.index * count + which};
    split_in_four<Inverse>(tables, part);
  }
}

/// A node that fits in the first-level cache, generation by generation.
template <bool Inverse>
void transform_small(const FastFft::Tables& tables, Node node) {
  const bool odd = std::countr_zero(node.points / kLeaf) % 2 == 1;
  const std::size_t widest = odd ? node.points / 2 : node.points;
  if constexpr (Inverse) {
    transform_leaves<true>(tables, node);
    for (std::size_t points = 4 * kLeaf; points <= widest; points *= 4) {
      split_generation<true>(tables, node, points);
    }
    if (odd) split_in_two<true>(tables, node);
  } else {
    if (odd) split_in_two<false>(tables, node);
    for (std::size_t points = widest; points > kLeaf; points /= 4) {
      split_generation<false>(tables, node, points);
    }
    transform_leaves<false>(tables, node);
  }
}

template <bool Inverse>
void transform(const FastFft::Tables& tables, Node node) {
  constexpr std::size_t kCachedPoints = 2048;
  if (node.points <= kCachedPoints) return transform_small<Inverse>(tables, node);
  if constexpr (!Inverse) split_in_four<false>(tables, node);
  for (std::size_t which = 0; which < 4; ++which) transform<Inverse>(tables, node.child(which, 4));
  if constexpr (Inverse) split_in_four<true>(tables, node);
}

void forward_kernel(const FastFft::Tables& tables, float* samples, std::size_t bins) {
  transform<false>(tables, {samples, bins, bins, 1});
}

void inverse_kernel(const FastFft::Tables& tables, float* spectrum, std::size_t bins) {
  transform<true>(tables, {spectrum, bins, bins, 1});
}

}  // namespace roomwire::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace roomwire {

HWY_EXPORT(forward_kernel);
HWY_EXPORT(inverse_kernel);

const FastFft& FastFft::of_size(std::size_t size) {
  static std::mutex mutex;
  static std::map<std::size_t, FastFft> built;
  const std::scoped_lock lock(mutex);
  return built.try_emplace(size, size).first->second;
}

FastFft::FastFft(std::size_t size) {
  using std::numbers::pi;
  constexpr std::size_t kLeaf = Tables::kLeaf;
  const std::size_t bins = size / 2;
  const std::size_t leaves = bins / kLeaf;

  // Node k works modulo x^m - exp(i angle[k]).
  std::vector<double> angle(2 * bins, pi / 2);
  for (std::size_t node = 2; node < angle.size(); ++node) {
    angle[node] = angle[node / 2] / 2 + (node % 2 == 1 ? pi : 0);
  }
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const std::size_t transposed = bin / kLeaf * kLeaf + bin % 4 * 4 + bin % kLeaf / 4;
    angles_.push_back(std::remainder(angle[bins + transposed], 2 * pi));
  }
  const auto root = [&](std::size_t node, std::size_t power) {
    return std::complex<float>(std::polar(1.0, angle[node] / 4 * static_cast<double>(power)));
  };
  for (std::size_t node = 0; node < leaves; ++node)
    tables_.roots.push_back({root(node, 1), root(node, 2), root(node, 3)});

  const auto append = [&](const auto& node_of_lane) {
    for (std::size_t power = 1; power <= 3; ++power) {
      Samples& table = tables_.leaf_roots;
      table.resize(table.size() + 2 * Tables::kRow);
      for (std::size_t lane = 0; lane < Tables::kRow; ++lane)
        set_bin(std::span(table).last(2 * Tables::kRow), lane, root(node_of_lane(lane), power));
    }
  };
  for (std::size_t first = 0; first < leaves; first += Tables::kLeavesInRow) {
    const auto leaf = [&](std::size_t lane) { return leaves + (first + lane / 4) % leaves; };
    append(leaf);
    append([&](std::size_t lane) { return 4 * leaf(lane) + lane % 4; });
  }
}

void FastFft::forward(std::span<float> samples) const {
  HWY_DYNAMIC_DISPATCH(forward_kernel)(tables_, samples.data(), bins());
}

void FastFft::forward(std::span<const float> samples, std::span<float> spectrum) const {
  std::fill(std::ranges::copy(samples, spectrum.data()).out, spectrum.data() + size(), 0.0F);
  forward(spectrum);
}

void FastFft::inverse(std::span<float> spectrum) const {
  HWY_DYNAMIC_DISPATCH(inverse_kernel)(tables_, spectrum.data(), bins());
}

}  // namespace roomwire
#endif
