#pragma once

#include "dsp/fast_fft.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

// Overlap-save convolution in equal partitions, with its spectra in the open to be adapted.

/// The spectra of the feeds' last blocks, each taken together with the block before it.
class FeedHistory {
 public:
  explicit FeedHistory(const EchoShape& shape);

  void push(ConstView block);
  /// The newest has an `age` of 0.
  std::span<const float> spectrum(std::size_t loudspeaker, std::size_t age) const {
    return spectra_[row(loudspeaker, age)];
  }
  std::span<const float> power(std::size_t loudspeaker, std::size_t age) const {
    return powers_[row(loudspeaker, age)];
  }

 private:
  std::size_t row(std::size_t loudspeaker, std::size_t age) const {
    return loudspeaker * partitions_ + (newest_ + age) % partitions_;
  }

  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t newest_ = 0;
  Signal previous_;
  Signal spectra_;
  Signal powers_;
};

/// The spectrum of each partition of each echo path. They start silent.
class BlockPaths {
 public:
  explicit BlockPaths(const EchoShape& shape);

  /// Each has the shape's taps.
  void set(const FilterMatrix& paths);
  /// A microphone's partitions: the first loudspeaker's, then the second's, and so on.
  View of(std::size_t microphone) {
    return spectra_.view().channel_range(microphone * rows_, rows_);
  }
  ConstView of(std::size_t microphone) const {
    return spectra_.view().channel_range(microphone * rows_, rows_);
  }
  /// What a microphone hears during the newest block. It holds until the next call.
  std::span<const float> echo(const FeedHistory& feeds, std::size_t microphone);
  /// The same from one loudspeaker, whose feed is the only one in `feed`.
  std::span<const float> echo_from(std::size_t loudspeaker, const FeedHistory& feed,
                                   std::size_t microphone);
  /// Turns a partition's spectrum into its taps, which are the first half.
  void to_taps(std::span<float> partition) const;

 private:
  std::span<const float> convolve(const FeedHistory& feeds, ConstView partitions);

  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t rows_;
  Signal spectra_;
  Samples sum_;
};

}  // namespace roomwire
