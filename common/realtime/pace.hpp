#pragma once

#include <cstddef>

namespace roomwire {

/// How an engine is driven.
struct Pace {
  /// Frames in each call: a power of two from 16 to 4096.
  std::size_t block = 128;
  double sample_rate = 48000;
  /// A sound card sets the deadline, so late background work is skipped and counted. Otherwise it
  /// is waited for, and the result is the same on every run.
  bool deadline = false;
  /// The most frames that the sound card asks for back to back, if that is more than a block.
  std::size_t burst = 0;
  /// The lowest SCHED_FIFO priority on the audio's path, or 0. Workers ask for a little less.
  int priority = 0;
};

}  // namespace roomwire
