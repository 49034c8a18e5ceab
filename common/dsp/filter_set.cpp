#include "dsp/filter_set.hpp"

namespace roomwire {
namespace {

PartitionLayout layout_of(const FilterSet::Shape& shape, const Partitioning::Level& level) {
  using enum FilterSet::Precision;
  constexpr std::size_t kHeadTaps = 512;
  const bool compact = shape.precision == kCompact ||
                       (shape.precision == kCompactTail && level.first_tap >= kHeadTaps);
  PartitionLayout layout{level.size, level.partitions, shape.outputs, compact ? 16U : 32U};
  if (!compact || level.size < PartitionLayout::kLeastTaperedBins) return layout;
  const auto first_partition_from = [&](std::size_t tap) {
    const std::size_t taps_before = tap - std::min(tap, level.first_tap);
    return std::min(level.partitions, taps_before == 0 ? 0 : (taps_before - 1) / level.size + 1);
  };
  layout.four_bits_from = first_partition_from(shape.taper.four_bits_from);
  layout.eight_bits_from =
      std::min(layout.four_bits_from, first_partition_from(shape.taper.eight_bits_from));
  return layout;
}

bool is_silent(ConstView taps) {
  for (std::size_t output = 0; output < taps.channels(); ++output) {
    if (peak_of(taps.channel_range(output, 1)) != 0) return false;
  }
  return true;
}

}  // namespace

std::size_t FilterSet::Shape::bytes() const {
  std::size_t floats = 0;
  for (const auto& level : partitioning.levels) floats += layout_of(*this, level).size();
  return filters * floats * sizeof(float);
}

FilterSet::FilterSet(Shape shape)
    : shape_(std::move(shape)), spectra_(shape_.bytes() / sizeof(float)) {
  for (const auto& level : shape_.partitioning.levels) {
    levels_.push_back({layout_of(shape_, level), &FastFft::of_size(2 * level.size),
                       floats_per_filter_, partitions_per_filter_});
    floats_per_filter_ += levels_.back().layout.size();
    partitions_per_filter_ += level.partitions;
  }
  sounding_.resize(shape_.filters * partitions_per_filter_);
}

Signal FilterSet::workspace() const {
  return {levels_.back().layout.outputs_in(0), levels_.back().fft->size()};
}

void FilterSet::set(std::size_t filter, ConstView taps, View workspace) {
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    const auto& [size, partitions, first_tap, background] = shape_.partitioning.levels[level];
    for (std::size_t partition = 0; partition < partitions; ++partition) {
      const std::size_t first = std::min(first_tap + partition * size, taps.frames());
      const ConstView piece = taps.slice(first, std::min(size, taps.frames() - first));
      const bool sounds = !is_silent(piece);
      sounding_[index_of(filter, level, partition)] = sounds ? 1 : 0;
      for (std::size_t group = 0; sounds && group < layout(level).groups(); ++group) {
        const View spectra = workspace.channel_range(0, layout(level).outputs_in(group));
        for (std::size_t row = 0; row < spectra.channels(); ++row)
          fft(level).forward(piece[group * PartitionLayout::kGroup + row], spectra[row]);
        store_partition(layout(level), layout(level).bits_of(partition), group, spectra,
                        address(filter, level, partition));
      }
    }
  }
}

void FilterSet::set(std::size_t filter, ConstView taps) {
  Signal spectra = workspace();
  set(filter, taps, spectra);
}

void FilterSet::add_term(std::size_t filter, std::size_t level, std::size_t partition,
                         const float* input, std::vector<Term>& terms) const {
  if (sounding_[index_of(filter, level, partition)] == 0) return;
  terms.push_back({input, address(filter, level, partition), layout(level).bits_of(partition)});
}

std::size_t FilterSet::index_of(std::size_t filter, std::size_t level,
                                std::size_t partition) const {
  return filter * partitions_per_filter_ + levels_[level].first_partition + partition;
}

float* FilterSet::address(std::size_t filter, std::size_t level, std::size_t partition) const {
  return spectra_.data() + filter * floats_per_filter_ + levels_[level].first_float +
         layout(level).offset_of(partition);
}

}  // namespace roomwire
