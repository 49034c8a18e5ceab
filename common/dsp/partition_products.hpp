#pragma once

#include <span>

#include "dsp/signal.hpp"

namespace roomwire {

// The convolver's inner loop: input spectra times stored partitions. None of it allocates.

/// How the spectra of one filter's equal partitions are stored, which is the order in which they
/// are read: [partition][group][tile][vector of bins][output]. A group is as many outputs as can be
/// summed in registers. A tile is as many bins of their sums as stay in the first-level cache.
struct PartitionLayout {
  static constexpr std::size_t kGroup = 6;
  static constexpr std::size_t kLargestTile = 256;
  static constexpr std::size_t kLeastTaperedBins = 128;
  /// Each tile starts with a cache line that holds its scale.
  static constexpr std::size_t kHeader = 16;

  std::size_t bins = 0;
  std::size_t partitions = 0;
  std::size_t outputs = 0;
  /// Of a real or an imaginary part: 32 for floats, or 16 for integers.
  std::size_t bits = 32;
  /// The first partitions to have only 8 bits, and only 4. They need kLeastTaperedBins.
  std::size_t eight_bits_from = partitions;
  std::size_t four_bits_from = partitions;

  std::size_t tile() const { return std::min(bins, kLargestTile); }
  std::size_t tiles() const { return (bins + kLargestTile - 1) / kLargestTile; }
  std::size_t groups() const { return (outputs + kGroup - 1) / kGroup; }
  std::size_t outputs_in(std::size_t group) const {
    return std::min(kGroup, outputs - group * kGroup);
  }
  View rows_of(std::size_t group, View all) const {
    return all.channel_range(group * kGroup, outputs_in(group));
  }
  std::size_t bits_of(std::size_t partition) const {
    if (partition < eight_bits_from) return bits;
    return partition < four_bits_from ? 8 : 4;
  }
  /// Where a partition starts, in words of 32 bits.
  std::size_t offset_of(std::size_t partition) const {
    const std::size_t full = std::min(partition, eight_bits_from);
    const std::size_t wide = std::min(partition, four_bits_from);
    const std::size_t all_bits = bits * full + 8 * (wide - full) + 4 * (partition - wide);
    return partition * groups() * tiles() * kHeader + outputs * bins * all_bits / 16;
  }
  /// Where a tile starts within a partition of so many bits.
  std::size_t tile_offset(std::size_t group, std::size_t index, std::size_t its_bits) const {
    const std::size_t words = tile() * its_bits / 16;
    return group * tiles() * (kHeader + kGroup * words) +
           index * (kHeader + outputs_in(group) * words);
  }
  std::size_t size() const { return offset_of(partitions); }
};

/// Stores the spectra of one group's outputs with so many bits, scaled for the inverse transform.
void store_partition(const PartitionLayout& layout, std::size_t bits, std::size_t group,
                     ConstView spectra, float* partition);

/// An input spectrum times a stored partition.
struct Term {
  const float* input = nullptr;
  const float* partition = nullptr;
  std::size_t bits = 32;
};

/// Which part of a sum to work on, and whether to add to what it holds or to replace that.
struct Pass {
  std::size_t group = 0;
  std::size_t first_tile = 0;
  std::size_t end_tile = 0;
  bool adds = false;
};

/// Sums the terms, into one spectrum for each output of the group. It is quickest if terms of equal
/// bits stand together.
void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass);

}  // namespace roomwire
