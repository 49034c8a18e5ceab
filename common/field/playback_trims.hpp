#pragma once

#include <atomic>
#include <vector>

#include "dsp/signal.hpp"
#include "field/playback_settings.hpp"

namespace roomwire {

/// The overall gain, and each loudspeaker's gain, delay and polarity: the stage after the Renderer.
class Trims {
 public:
  /// Throws InputError for a trim of a channel that is not there.
  Trims(const PlaybackSettings& settings, std::size_t channels, double sample_rate);

  /// Audio thread. In place, on any number of frames.
  void process(View feeds);
  /// Any thread. Glides to new gains, polarities and mutes; delays stay. If it throws InputError,
  /// nothing has changed.
  void set_gains(const PlaybackSettings& settings);
  /// In samples.
  std::size_t longest_delay() const;

 private:
  struct Channel {
    std::atomic<float> wanted{1};
    /// The gain is `target - step * remaining`.
    float target = 1;
    float step = 0;
    std::size_t remaining = 0;
    std::vector<float> delay_line;
    std::size_t oldest = 0;
  };

  static void delay(Channel& channel, std::span<float> feed);
  void amplify(Channel& channel, std::span<float> feed) const;

  std::vector<Channel> channels_;
  std::size_t glide_;
};

}  // namespace roomwire
