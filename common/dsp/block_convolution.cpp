#include "dsp/block_convolution.hpp"

#include <algorithm>
#include <bit>

#include "dsp/convolver.hpp"
#include "dsp/kernels.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {

BlockConvolution::BlockConvolution(const FilterMatrix& matrix)
    : taps_(longest(matrix)),
      fft_(&FastFft::of_size(std::bit_ceil(std::max<std::size_t>(1024, 2 * taps_)))) {
  for (const Signal& filters : matrix) {
    Signal& spectra = spectra_.emplace_back(filters.channels(), fft_->size());
    for (std::size_t output = 0; output < filters.channels(); ++output) {
      fft_->forward(filters[output], spectra[output]);
    }
  }
}

void BlockConvolution::add_to(ConstView inputs, View outputs, std::size_t first, float gain) const {
  ROOMWIRE_ASSERT(inputs.channels() == spectra_.size() && outputs.channels() == this->outputs());
  const FlushDenormals flush;
  const std::size_t hop = fft_->size() - taps_ + 1;
  const std::size_t end = first + outputs.frames();
  Signal block(inputs.channels(), fft_->size());
  Samples sum(fft_->size());
  for (std::size_t start = 0; start < std::min(inputs.frames(), end); start += hop) {
    const std::size_t from = std::max(start, first);
    const std::size_t to = std::min(start + fft_->size(), end);
    if (from >= to) continue;
    for (std::size_t input = 0; input < inputs.channels(); ++input) {
      fft_->forward(inputs[input].subspan(start, std::min(hop, inputs.frames() - start)),
                    block[input]);
    }
    for (std::size_t output = 0; output < outputs.channels(); ++output) {
      std::ranges::fill(sum, 0.0F);
      for (std::size_t input = 0; input < inputs.channels(); ++input) {
        multiply_add(block[input], spectra_[input][output], sum);
      }
      fft_->inverse(sum);
      scale_and_add(outputs[output].subspan(from - first, to - from), 1,
                    std::span(sum).subspan(from - start, to - from),
                    gain / static_cast<float>(fft_->bins()));
    }
  }
}

}  // namespace roomwire
