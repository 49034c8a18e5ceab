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
constexpr std::size_t kLeafVectors = kLeaf / kLanes;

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

/// Sums and differences of the leaf's points that lie Half apart.
template <std::size_t Half>
HWY_INLINE void leaf_butterflies(Complex (&leaf)[kLeafVectors]) {
  if constexpr (Half >= kLanes) {
    for (std::size_t low = 0; low < kLeafVectors; ++low) {
      if ((low & (Half / kLanes)) != 0) continue;
      const Complex a = leaf[low];
      leaf[low] = add(a, leaf[low + Half / kLanes]);
      leaf[low + Half / kLanes] = subtract(a, leaf[low + Half / kLanes]);
    }
  } else {
    const auto lane = hn::Iota(kIntTag, 0);
    const auto half = hn::Set(kIntTag, Half);
    const auto partner = hn::IndicesFromVec(kTag, hn::Xor(lane, half));
    const Lanes sign = hn::NegMulAdd(hn::ConvertTo(kTag, hn::And(lane, half)),
                                     hn::Set(kTag, 2.0F / Half), hn::Set(kTag, 1));
    for (Complex& points : leaf) {
      points = {hn::MulAdd(sign, points.re, hn::TableLookupLanes(points.re, partner)),
                hn::MulAdd(sign, points.im, hn::TableLookupLanes(points.im, partner))};
    }
  }
}

/// One stage of a leaf: a twist by `factors`, then butterflies.
template <bool Inverse, std::size_t Half>
HWY_INLINE void leaf_stage(Complex (&leaf)[kLeafVectors], const float* factors) {
  if constexpr (Inverse) leaf_butterflies<Half>(leaf);
  for (std::size_t part = 0; part < kLeafVectors; ++part) {
    const Complex factor = load(factors + part * kLanes, kLeaf);
    leaf[part] = Inverse ? times_conjugate(leaf[part], factor) : times(leaf[part], factor);
  }
  if constexpr (!Inverse) leaf_butterflies<Half>(leaf);
}

template <bool Inverse>
HWY_INLINE void transform_leaves(const FastFft::Tables& tables, Node node) {
  const std::size_t first = node.index * (node.points / kLeaf) - node.bins / kLeaf;
  const float* twist = tables.twists.data() + 2 * kLeaf * first;
  const float* stages = tables.leaf_stages.data();
  for (float* real = node.real; real < node.real + node.points; real += kLeaf, twist += 2 * kLeaf) {
    Complex leaf[kLeafVectors];
    for (std::size_t part = 0; part < kLeafVectors; ++part) {
      leaf[part] = load(real + part * kLanes, node.bins);
    }
    if constexpr (Inverse) {
      leaf_stage<true, 1>(leaf, stages + 4 * kLeaf);
      leaf_stage<true, 2>(leaf, stages + 2 * kLeaf);
      leaf_stage<true, 4>(leaf, stages);
      leaf_stage<true, 8>(leaf, twist);
    } else {
      leaf_stage<false, 8>(leaf, twist);
      leaf_stage<false, 4>(leaf, stages);
      leaf_stage<false, 2>(leaf, stages + 2 * kLeaf);
      leaf_stage<false, 1>(leaf, stages + 4 * kLeaf);
    }
    for (std::size_t part = 0; part < kLeafVectors; ++part) {
      store(leaf[part], real + part * kLanes, node.bins);
    }
  }
}

template <bool Inverse>
HWY_INLINE void split_in_two(const FastFft::Tables& tables, Node node) {
  const Complex root = broadcast(tables.roots[node.index]);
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
  const Complex root = broadcast(tables.roots[node.index]);
  const Complex left = broadcast(tables.roots[2 * node.index]);
  const Complex right = broadcast(tables.roots[2 * node.index + 1]);
  const std::size_t step = node.points / 4;
  for (float* real = node.real; real < node.real + step; real += kLanes) {
    Complex a = load(real, node.bins);
    Complex b = load(real + step, node.bins);
    Complex c = load(real + 2 * step, node.bins);
    Complex d = load(real + 3 * step, node.bins);
    if constexpr (!Inverse) {
      butterfly<false>(a, c, root);
      butterfly<false>(b, d, root);
    }
    butterfly<Inverse>(a, b, left);
    butterfly<Inverse>(c, d, right);
    if constexpr (Inverse) {
      butterfly<true>(a, c, root);
      butterfly<true>(b, d, root);
    }
    store(a, real, node.bins);
    store(b, real + step, node.bins);
    store(c, real + 2 * step, node.bins);
    store(d, real + 3 * step, node.bins);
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
    angles_.push_back(std::remainder(angle[bins + bin], 2 * pi));
  }
  for (std::size_t node = 0; node < leaves; ++node) {
    tables_.roots.emplace_back(std::polar(1.0, angle[node] / 2));
  }

  const auto append = [](Samples& table, const auto& phase_of_point) {
    table.resize(table.size() + 2 * kLeaf);
    for (std::size_t point = 0; point < kLeaf; ++point) {
      set_bin(std::span(table).last(2 * kLeaf), point,
              std::complex<float>(std::polar(1.0, phase_of_point(point))));
    }
  };
  for (std::size_t leaf = leaves; leaf < 2 * leaves; ++leaf) {
    append(tables_.twists, [&](std::size_t point) { return angle[leaf] * point / kLeaf; });
  }
  for (const std::size_t half : {8, 4, 2}) {
    append(tables_.leaf_stages,
           [&](std::size_t point) { return (point & half) == 0 ? 0 : pi * (point % half) / half; });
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
