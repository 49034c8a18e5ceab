#pragma once

#include <atomic>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// A gain for each channel, which glides when it is changed, so that nothing clicks.
class Fader {
 public:
  Fader(const std::vector<float>& gains, double sample_rate);

  /// Any thread. One for each channel.
  void set(const std::vector<float>& gains);
  /// Any thread. Where a channel's gain is heading.
  float gain(std::size_t channel) const { return channels_[channel].wanted; }
  /// Audio thread. In place, on any number of frames.
  void process(View block);

 private:
  struct Channel {
    std::atomic<float> wanted{1};
    /// The gain is `target - step * remaining`.
    float target = 1;
    float step = 0;
    std::size_t remaining = 0;
  };

  std::vector<Channel> channels_;
  std::size_t glide_;
};

}  // namespace roomwire
