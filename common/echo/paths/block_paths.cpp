#include "echo/paths/block_paths.hpp"

namespace roomwire {
namespace {

void multiply_add(const float* __restrict a, const float* __restrict b, float* __restrict sum,
                  std::size_t bins) {
  for (std::size_t re = 0, im = bins; re < bins; ++re, ++im) {
    sum[re] += a[re] * b[re] - a[im] * b[im];
    sum[im] += a[re] * b[im] + a[im] * b[re];
  }
}

}  // namespace

FeedHistory::FeedHistory(const EchoShape& shape)
    : fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      previous_(shape.loudspeakers, shape.block()),
      spectra_(shape.loudspeakers * partitions_, fft_.size()),
      powers_(shape.loudspeakers * partitions_, fft_.bins()) {}

void FeedHistory::push(ConstView block) {
  newest_ = (newest_ + partitions_ - 1) % partitions_;
  for (std::size_t loudspeaker = 0; loudspeaker < block.channels(); ++loudspeaker) {
    const std::span<float> spectrum = spectra_[row(loudspeaker, 0)];
    const auto middle = std::ranges::copy(previous_[loudspeaker], spectrum.begin()).out;
    std::ranges::copy(block[loudspeaker], middle);
    fft_.forward(spectrum);
    const std::span<float> power = powers_[row(loudspeaker, 0)];
    for (std::size_t bin = 0; bin < power.size(); ++bin) {
      power[bin] = std::norm(bin_of(spectrum, bin));
    }
  }
  copy(block, previous_);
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
  return convolve(feeds, of(microphone));
}

std::span<const float> BlockPaths::echo_from(std::size_t loudspeaker, const FeedHistory& feed,
                                             std::size_t microphone) {
  return convolve(feed, of(microphone).channel_range(loudspeaker * partitions_, partitions_));
}

void BlockPaths::to_taps(std::span<float> partition) const {
  fft_.inverse(partition);
  const float scale = 1 / static_cast<float>(fft_.bins());
  for (float& tap : partition.first(fft_.bins())) tap *= scale;
}

std::span<const float> BlockPaths::convolve(const FeedHistory& feeds, ConstView partitions) {
  std::ranges::fill(sum_, 0);
  for (std::size_t row = 0; row < partitions.channels(); ++row) {
    multiply_add(partitions[row].data(),
                 feeds.spectrum(row / partitions_, row % partitions_).data(), sum_.data(),
                 fft_.bins());
  }
  fft_.inverse(sum_);
  const std::span<float> newest = std::span(sum_).last(fft_.bins());
  const float scale = 1 / static_cast<float>(fft_.bins());
  for (float& sample : newest) sample *= scale;
  return newest;
}

}  // namespace roomwire
