#pragma once

#include <span>
#include <string>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

// The inner loops, in the best instruction set that the processor has. None allocates.

/// The instruction sets that can run here, best first; the last is scalar.
std::vector<std::string> instruction_sets();
/// For tests and benchmarks, while no other thread computes. False if there is no such set.
bool use_instruction_set(const std::string& name);

float dot(std::span<const float> a, std::span<const float> b);
/// As energy(), to the precision of a float.
float quick_energy(ConstView signal);
/// The largest magnitude.
float peak_of(ConstView signal);
/// to = keep * to + gain * from
void scale_and_add(std::span<float> to, float keep, std::span<const float> from, float gain);
/// to += a + b, in multiples of 16 frames. It asks memory for the frames that follow `a` and `b`,
/// which are wanted next.
void add_both(ConstView a, ConstView b, View to);

/// These take spectra of FastFft. product = a b; it may be `a` itself.
void multiply(std::span<const float> a, std::span<const float> b, std::span<float> product);
/// sum += a b
void multiply_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);
/// sum += a conj(b)
void correlate_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);

/// How the spectra of one filter's equal partitions are stored: [tile][partition][output][bin].
/// A tile is a run of bins short enough for many outputs' sums to stay in the first-level cache
/// while the filters stream past them once.
struct PartitionLayout {
  std::size_t bins = 0;
  std::size_t partitions = 0;
  std::size_t outputs = 0;
  /// A bin is two 16-bit integers, not two floats.
  bool compact = false;

  static constexpr std::size_t kLargestTile = 128;
  std::size_t tile() const { return std::min(bins, kLargestTile); }
  std::size_t tiles() const { return bins / tile(); }
  /// The floats' worth of memory that one output takes in one tile.
  std::size_t run() const { return compact ? tile() : 2 * tile(); }
  std::size_t partition_stride() const { return outputs * run(); }
  std::size_t tile_stride() const { return partitions * partition_stride(); }
  std::size_t size() const { return tiles() * tile_stride(); }
};

/// Stores one spectrum for each output, and returns the scale that restores their values.
float store_partition(const PartitionLayout& layout, ConstView spectra, float* partition);

/// An input spectrum, times a stored partition, times a scale.
struct Term {
  const float* input = nullptr;
  const float* partition = nullptr;
  float scale = 0;
};

/// Which tiles of a sum to work on, and whether to add to what they hold or to replace it.
struct Pass {
  std::size_t first_tile = 0;
  std::size_t end_tile = 0;
  bool adds = false;
};

/// Sums the terms, into one spectrum for each output.
void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass);

}  // namespace roomwire
