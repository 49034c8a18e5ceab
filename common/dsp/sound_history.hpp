#pragma once

#include <algorithm>

#include "dsp/signal.hpp"

namespace roomwire {

/// The recent past of some channels, any part of which can be read again. It does not allocate.
class SoundHistory {
 public:
  SoundHistory(std::size_t channels, std::size_t frames)
      : ring_(channels, 2 * frames), frames_(frames) {}

  void push(ConstView sound) {
    for (std::size_t done = 0; done < sound.frames();) {
      const std::size_t count = std::min(sound.frames() - done, frames_ - end_);
      copy(sound.slice(done, count), ring_.slice(end_, count));
      copy(sound.slice(done, count), ring_.slice(end_ + frames_, count));
      end_ = (end_ + count) % frames_;
      done += count;
    }
  }

  /// The frames that ended `delay` frames ago.
  ConstView last(std::size_t frames, std::size_t delay = 0) const {
    ROOMWIRE_ASSERT(delay + frames <= frames_);
    return ring_.slice(end_ + frames_ - delay - frames, frames);
  }
  /// Fills `sound` with those, from the channel `first_channel` on.
  void read(std::size_t delay, View sound, std::size_t first_channel = 0) const {
    copy(last(sound.frames(), delay).channel_range(first_channel, sound.channels()), sound);
  }

 private:
  /// Stored twice over, so that any run of it is contiguous.
  Signal ring_;
  std::size_t frames_;
  std::size_t end_ = 0;
};

}  // namespace roomwire
