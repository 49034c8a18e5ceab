#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// The recent past of some channels, any part of which can be read again.
class SoundHistory {
 public:
  SoundHistory(std::size_t channels, std::size_t frames) : ring_(channels, frames) {}

  void push(ConstView sound) {
    const std::size_t first = std::min(sound.frames(), ring_.frames() - end_);
    copy(sound.slice(0, first), ring_.slice(end_, first));
    copy(sound.slice(first, sound.frames() - first), ring_);
    end_ = (end_ + sound.frames()) % ring_.frames();
  }
  /// Fills `sound` with what ended `delay` frames ago, from the channel `first_channel` on.
  void read(std::size_t delay, View sound, std::size_t first_channel = 0) const {
    ROOMWIRE_ASSERT(delay + sound.frames() <= ring_.frames());
    const ConstView ring = ring_.view().channel_range(first_channel, sound.channels());
    const std::size_t start = (end_ + ring.frames() - delay - sound.frames()) % ring.frames();
    const std::size_t first = std::min(sound.frames(), ring.frames() - start);
    copy(ring.slice(start, first), sound);
    copy(ring.slice(0, sound.frames() - first), sound.slice(first, sound.frames() - first));
  }

 private:
  Signal ring_;
  std::size_t end_ = 0;
};

}  // namespace roomwire
