#pragma once

#include <vector>

#include "dsp/fast_fft.hpp"

namespace roomwire {

/// Convolves recordings with one matrix, by overlap-add in blocks as long as its filters. It has
/// none of a Convolver's low delay, and takes less time and memory. Threads may share it.
class BlockConvolution {
 public:
  explicit BlockConvolution(const FilterMatrix& matrix);

  /// Adds the convolution from its frame `first` on, times `gain`, to `outputs`.
  void add_to(ConstView inputs, View outputs, std::size_t first = 0, float gain = 1) const;

  std::size_t outputs() const { return spectra_.front().channels(); }
  std::size_t taps() const { return taps_; }

 private:
  std::size_t taps_;
  const FastFft* fft_;
  std::vector<Signal> spectra_;
};

}  // namespace roomwire
