#pragma once

#include <span>

#include "dsp/signal.hpp"

namespace roomwire {

// The convolver's inner loop: input spectra times stored partitions. None of it allocates.

/// How the spectra of one filter's equal partitions are stored: [tile][partition][output][bin]. A
/// tile is a run of bins short enough for the inputs to stay in the first-level cache while the
/// filters stream past them once.
struct PartitionLayout {
  static constexpr std::size_t kLargestTile = 128;
  /// Each partition's tile starts with a cache line that holds its scale. The line also keeps the
  /// partitions out of each other's cache sets.
  static constexpr std::size_t kHeader = 16;

  std::size_t bins = 0;
  std::size_t partitions = 0;
  std::size_t outputs = 0;
  /// Of a real or an imaginary part: 32 for floats, or 16 for integers.
  std::size_t bits = 32;
  /// The first partitions to have only 8 bits, and only 4. They need tiles of the largest size.
  std::size_t eight_bits_from = partitions;
  std::size_t four_bits_from = partitions;

  std::size_t tile() const { return std::min(bins, kLargestTile); }
  std::size_t tiles() const { return bins / tile(); }
  std::size_t bits_of(std::size_t partition) const {
    if (partition < eight_bits_from) return bits;
    return partition < four_bits_from ? 8 : 4;
  }
  /// Where a partition starts within a tile, in words of 32 bits.
  std::size_t offset_of(std::size_t partition) const {
    const std::size_t full = std::min(partition, eight_bits_from);
    const std::size_t wide = std::min(partition, four_bits_from);
    const std::size_t all_bits = bits * full + 8 * (wide - full) + 4 * (partition - wide);
    return partition * kHeader + outputs * tile() * all_bits / 16;
  }
  std::size_t tile_stride() const { return offset_of(partitions); }
  std::size_t size() const { return tiles() * tile_stride(); }
};

/// Stores one spectrum for each output, with so many bits, at the address of the first tile.
void store_partition(const PartitionLayout& layout, std::size_t bits, ConstView spectra,
                     float* partition);

/// An input spectrum, times a stored partition, times a scale.
struct Term {
  const float* input = nullptr;
  const float* partition = nullptr;
  float scale = 0;
  std::size_t bits = 32;
};

/// Which tiles of a sum to work on, and whether to add to what they hold or to replace it.
struct Pass {
  std::size_t first_tile = 0;
  std::size_t end_tile = 0;
  bool adds = false;
};

/// Sums the terms, into one spectrum for each output. It is quickest if terms of equal bits stand
/// together.
void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass);

}  // namespace roomwire
