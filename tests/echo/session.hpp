#pragma once

#include "echo/check_noise.hpp"
#include "tests/echo/calls.hpp"

namespace roomwire::test {

/// A low rate, to be quick. The canceller's blocks last as long at any.
constexpr EchoShape kSmall{
    .loudspeakers = 3, .microphones = 2, .sample_rate = 8000, .tail_s = 0.19};
constexpr Pace kSmallPace{.block = 64, .sample_rate = kSmall.sample_rate};

inline std::size_t whole_blocks(double seconds) {
  return kSmall.frames(seconds) / kSmallPace.block * kSmallPace.block;
}

/// One player, as so many microphones hear them.
inline Signal player(std::size_t microphones, std::size_t frames, unsigned seed) {
  const EchoRoom room{{1, microphones, kSmall.sample_rate, kSmall.tail_s}, seed};
  return heard_through(melody(frames, kSmall.sample_rate, seed), room.paths());
}

/// The microphones' own, 60 dB under a player.
inline void add_hiss(View microphones, float gain = 1) {
  add(white_noise(microphones.channels(), microphones.frames(), 9, 8.7e-5F), microphones, gain);
}

inline Signal check_noise(const EchoShape& shape = kSmall) {
  CheckNoise noise(shape, -22);
  Signal feeds(shape.loudspeakers, noise.frames());
  noise.play(feeds);
  return feeds;
}

/// Both sides play, about equally loud at the microphones.
struct DoubleTalk {
  explicit DoubleTalk(double seconds, unsigned seed = 10)
      : feeds(player(kSmall.loudspeakers, whole_blocks(seconds), seed)),
        local(player(kSmall.microphones, feeds.frames(), seed + 1)) {
    add(player(kSmall.loudspeakers, feeds.frames(), seed + 2), feeds, 0.5F);
  }

  Signal microphones(ConstView echo) const {
    Signal heard = local;
    add(echo, heard);
    add_hiss(heard);
    return heard;
  }
  Signal microphones_in(const EchoRoom& room) const {
    return microphones(heard_through(feeds, room.paths()));
  }
  Signal cancel(EchoCanceller& canceller, Signal heard) const {
    return cancelled(canceller, feeds, std::move(heard), kSmallPace.block);
  }
  /// The local sound over all that differs from it, in the last seconds.
  double purity_db(ConstView clean, double seconds = 5) const {
    const std::size_t frames = kSmall.frames(seconds);
    const std::size_t first = clean.frames() - frames;
    return snr_db(local.slice(first, frames), clean.slice(first, frames));
  }

  Signal feeds;
  Signal local;
};

}  // namespace roomwire::test
