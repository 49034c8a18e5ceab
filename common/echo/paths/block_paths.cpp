#include "echo/paths/block_paths.hpp"

#include "dsp/kernels.hpp"

namespace roomwire {

FeedHistory::FeedHistory(const EchoShape& shape, std::size_t older)
    : fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      depth_(partitions_ + older),
      previous_(shape.loudspeakers, shape.block()),
      spectra_(shape.loudspeakers * depth_, fft_.size()),
      powers_(shape.loudspeakers * depth_, fft_.bins()) {}

void FeedHistory::push(ConstView block) {
  newest_ = (newest_ + depth_ - 1) % depth_;
  for (std::size_t loudspeaker = 0; loudspeaker < block.channels(); ++loudspeaker) {
    const std::span<float> spectrum = spectra_[row(loudspeaker, 0)];
    const auto middle = std::ranges::copy(previous_[loudspeaker], spectrum.begin()).out;
    std::ranges::copy(block[loudspeaker], middle);
    fft_.forward(spectrum);
    bin_powers(spectrum, powers_[row(loudspeaker, 0)]);
  }
  copy(block, previous_);
}

std::span<const float> FeedHistory::through(ConstView partitions, std::size_t age,
                                            std::span<float> workspace) const {
  std::ranges::fill(workspace, 0);
  for (std::size_t index = 0; index < partitions.channels(); ++index) {
    multiply_add(partitions[index], spectrum(index / partitions_, age + index % partitions_),
                 workspace);
  }
  fft_.inverse(workspace);
  const std::span<float> block = workspace.last(fft_.bins());
  const float scale = 1 / static_cast<float>(fft_.bins());
  for (float& sample : block) sample *= scale;
  return block;
}

void bin_powers(std::span<const float> spectrum, std::span<float> powers) {
  for (std::size_t bin = 0; bin < powers.size(); ++bin) {
    powers[bin] = std::norm(bin_of(spectrum, bin));
  }
}

void cut_to_length(const FastFft& fft, std::span<float> partition) {
  fft.inverse(partition);
  const float scale = 1 / static_cast<float>(fft.bins());
  for (float& tap : partition.first(fft.bins())) tap *= scale;
  std::ranges::fill(partition.last(fft.bins()), 0);
  fft.forward(partition);
}

BlockPaths::BlockPaths(const EchoShape& shape)
    : fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      rows_(shape.loudspeakers * partitions_),
      spectra_(shape.microphones * rows_, fft_.size()),
      sum_(fft_.size()) {}

void BlockPaths::set(const FilterMatrix& paths) {
  const std::size_t block = fft_.bins();
  for (std::size_t microphone = 0; microphone < paths.front().channels(); ++microphone) {
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::span<const float> path = paths[row / partitions_][microphone];
      fft_.forward(path.subspan(row % partitions_ * block, block), of(microphone)[row]);
    }
  }
}

std::span<const float> BlockPaths::echo(const FeedHistory& feeds, std::size_t microphone) {
  return feeds.through(of(microphone), 0, sum_);
}

std::span<const float> BlockPaths::echo_from(std::size_t loudspeaker, const FeedHistory& feed,
                                             std::size_t microphone) {
  return feed.through(of(microphone).channel_range(loudspeaker * partitions_, partitions_), 0,
                      sum_);
}

void BlockPaths::to_taps(std::span<float> partition) const {
  fft_.inverse(partition);
  const float scale = 1 / static_cast<float>(fft_.bins());
  for (float& tap : partition.first(fft_.bins())) tap *= scale;
}

}  // namespace roomwire
