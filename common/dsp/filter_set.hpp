#pragma once

#include <cstdint>
#include <limits>
#include <memory>

#include "dsp/fast_fft.hpp"
#include "dsp/huge_pages.hpp"
#include "dsp/kernels.hpp"
#include "dsp/partition_products.hpp"
#include "dsp/partitioning.hpp"

namespace roomwire {

/// The partitioned spectra of many filters, each from one input to every output. Threads may set
/// different filters at once, and read those that are not being set.
class FilterSet {
 public:
  enum class Precision {
    kFloat,
    /// 16 bits: half the memory and half the traffic, with errors near -85 dB.
    kCompact,
    /// Floats for the first few hundred taps, and 16 bits for the levels beyond.
    kCompactTail
  };
  /// The taps from which compact filters are so faint that fewer bits will do.
  struct Taper {
    /// The errors, against the level of the taps themselves.
    static constexpr double kEightBitsDb = -41;
    static constexpr double kFourBitsDb = -16;

    std::size_t eight_bits_from = std::numeric_limits<std::size_t>::max();
    std::size_t four_bits_from = std::numeric_limits<std::size_t>::max();

    bool operator==(const Taper&) const = default;
  };
  struct Shape {
    Partitioning partitioning;
    std::size_t filters = 0;
    std::size_t outputs = 0;
    Precision precision = Precision::kFloat;
    Taper taper;

    std::size_t bytes() const;
    bool operator==(const Shape&) const = default;
  };

  /// Every filter starts silent.
  explicit FilterSet(Shape shape);

  const Shape& shape() const { return shape_; }
  /// For a set that the audio thread will write.
  void prefault() { spectra_.prefault(); }
  /// What set() needs to work in: a spectrum for each output of a group.
  Signal workspace() const;
  /// Taps past the partitioning are ignored. It does not allocate.
  void set(std::size_t filter, ConstView taps, View workspace);
  void set(std::size_t filter, ConstView taps);

  const PartitionLayout& layout(std::size_t level) const { return levels_[level].layout; }
  const FastFft& fft(std::size_t level) const { return *levels_[level].fft; }
  /// Appends a partition times an input spectrum, unless the partition is silent.
  void add_term(std::size_t filter, std::size_t level, std::size_t partition, const float* input,
                std::vector<Term>& terms) const;

 private:
  struct Level {
    PartitionLayout layout;
    const FastFft* fft;
    std::size_t first_float;
    std::size_t first_partition;
  };

  std::size_t index_of(std::size_t filter, std::size_t level, std::size_t partition) const;
  float* address(std::size_t filter, std::size_t level, std::size_t partition) const;

  Shape shape_;
  std::vector<Level> levels_;
  std::size_t floats_per_filter_ = 0;
  std::size_t partitions_per_filter_ = 0;
  HugePages spectra_;
  /// Whether each partition of each filter has any sound. Not packed, as threads share it.
  std::vector<std::uint8_t> sounding_;
};

}  // namespace roomwire
