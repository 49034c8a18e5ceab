#include "dsp/filter_set.hpp"

#include <sys/mman.h>

namespace roomwire {
namespace {

PartitionLayout layout_of(const FilterSet::Shape& shape, const Partitioning::Level& level) {
  using enum FilterSet::Precision;
  constexpr std::size_t kHeadTaps = 512;
  const bool compact = shape.precision == kCompact ||
                       (shape.precision == kCompactTail && level.first_tap >= kHeadTaps);
  PartitionLayout layout{level.size, level.partitions, shape.outputs, compact ? 16U : 32U};
  if (!compact || level.size < PartitionLayout::kLargestTile) return layout;
  const auto first_partition_from = [&](std::size_t tap) {
    const std::size_t taps_before = tap - std::min(tap, level.first_tap);
    return std::min(level.partitions, taps_before == 0 ? 0 : (taps_before - 1) / level.size + 1);
  };
  layout.four_bits_from = first_partition_from(shape.taper.four_bits_from);
  layout.eight_bits_from =
      std::min(layout.four_bits_from, first_partition_from(shape.taper.eight_bits_from));
  return layout;
}

/// Huge pages make gigabytes quick to fill, and spare the TLB while they stream past.
float* map_huge_pages(std::size_t bytes) {
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, bytes, MADV_HUGEPAGE);
  return static_cast<float*>(memory);
}

}  // namespace

std::size_t FilterSet::Shape::bytes() const {
  std::size_t floats = 0;
  for (const auto& level : partitioning.levels) floats += layout_of(*this, level).size();
  return filters * floats * sizeof(float);
}

void FilterSet::Unmap::operator()(float* memory) const {
  munmap(memory, bytes);
}

FilterSet::FilterSet(Shape shape)
    : shape_(std::move(shape)), spectra_(map_huge_pages(shape_.bytes()), Unmap{shape_.bytes()}) {
  for (const auto& level : shape_.partitioning.levels) {
    levels_.push_back({layout_of(shape_, level), &FastFft::of_size(2 * level.size),
                       floats_per_filter_, scales_per_filter_});
    floats_per_filter_ += levels_.back().layout.size();
    scales_per_filter_ += level.partitions;
  }
  scales_.resize(shape_.filters * scales_per_filter_);
}

void FilterSet::prefault() {
  std::fill_n(spectra_.get(), shape_.filters * floats_per_filter_, 0.0F);
}

Signal FilterSet::workspace() const {
  return {shape_.outputs, levels_.back().fft->size()};
}

void FilterSet::set(std::size_t filter, ConstView taps, View workspace) {
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    const auto& [size, partitions, first_tap, background] = shape_.partitioning.levels[level];
    const View spectra = workspace.slice(0, 2 * size);
    for (std::size_t partition = 0; partition < partitions; ++partition) {
      const std::size_t first = std::min(first_tap + partition * size, taps.frames());
      const ConstView piece = taps.slice(first, std::min(size, taps.frames() - first));
      float& scale = scales_[filter * scales_per_filter_ + levels_[level].first_scale + partition];
      scale = 0;
      if (peak_of(piece) == 0) continue;
      for (std::size_t output = 0; output < shape_.outputs; ++output) {
        fft(level).forward(piece[output], spectra[output]);
      }
      store_partition(layout(level), layout(level).bits_of(partition), spectra,
                      address(filter, level, partition));
      scale = 1 / static_cast<float>(size);
    }
  }
}

void FilterSet::set(std::size_t filter, ConstView taps) {
  Signal spectra = workspace();
  set(filter, taps, spectra);
}

Term FilterSet::term(std::size_t filter, std::size_t level, std::size_t partition,
                     const float* input) const {
  return {input, address(filter, level, partition),
          scales_[filter * scales_per_filter_ + levels_[level].first_scale + partition],
          layout(level).bits_of(partition)};
}

float* FilterSet::address(std::size_t filter, std::size_t level, std::size_t partition) const {
  return spectra_.get() + filter * floats_per_filter_ + levels_[level].first_float +
         layout(level).offset_of(partition);
}

}  // namespace roomwire
