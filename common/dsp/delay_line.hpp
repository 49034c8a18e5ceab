#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// Delays every channel by a whole number of frames.
class DelayLine {
 public:
  DelayLine(std::size_t channels, std::size_t frames) : waiting_(channels, frames) {}

  std::size_t frames() const { return waiting_.frames(); }
  /// In place, on any number of frames.
  void process(View signal) {
    for (std::size_t done = 0; done < signal.frames() && waiting_.frames() > 0;) {
      const std::size_t count = std::min(signal.frames() - done, waiting_.frames() - oldest_);
      for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
        std::ranges::swap_ranges(signal[channel].subspan(done, count),
                                 waiting_[channel].subspan(oldest_, count));
      }
      done += count;
      oldest_ = (oldest_ + count) % waiting_.frames();
    }
  }

 private:
  Signal waiting_;
  std::size_t oldest_ = 0;
};

}  // namespace roomwire
