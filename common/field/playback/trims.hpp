#pragma once

#include <vector>

#include "dsp/delay_line.hpp"
#include "dsp/fader.hpp"
#include "field/playback/playback_settings.hpp"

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
  Fader fader_;
  std::vector<DelayLine> delays_;
};

}  // namespace roomwire
