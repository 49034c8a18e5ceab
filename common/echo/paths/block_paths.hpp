#pragma once

#include "dsp/fast_fft.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

// Overlap-save convolution in equal partitions, with its spectra in the open to be adapted.

/// The spectra of the feeds' last blocks, each taken together with the block before it.
class FeedHistory {
 public:
  /// It keeps `older` blocks more than the paths need.
  explicit FeedHistory(const EchoShape& shape, std::size_t older = 0);

  void push(ConstView block);
  /// The newest has an `age` of 0.
  std::span<const float> spectrum(std::size_t loudspeaker, std::size_t age) const {
    return spectra_[row(loudspeaker, age)];
  }
  std::span<const float> power(std::size_t loudspeaker, std::size_t age) const {
    return powers_[row(loudspeaker, age)];
  }

  /// The block of that age, as heard through one microphone's partitions. It lies in `workspace`,
  /// which has the size of a spectrum.
  std::span<const float> through(ConstView partitions, std::size_t age,
                                 std::span<float> workspace) const;

 private:
  std::size_t row(std::size_t loudspeaker, std::size_t age) const {
    return loudspeaker * depth_ + (newest_ + age) % depth_;
  }

  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t depth_;
  std::size_t newest_ = 0;
  Signal previous_;
  Signal spectra_;
  Signal powers_;
};

void bin_powers(std::span<const float> spectrum, std::span<float> powers);
/// Clears the half of a partition that must stay silent, given its spectrum.
void cut_to_length(const FastFft& fft, std::span<float> partition);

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
  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t rows_;
  Signal spectra_;
  Samples sum_;
};

}  // namespace roomwire
