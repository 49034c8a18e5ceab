#pragma once

#include <deque>

#include "field/extract/room_model.hpp"
#include "realtime/spsc_queue.hpp"

namespace roomwire {

/// Sound that nothing has been fitted to, after a pre-roll that may have been.
struct FreshSound {
  Signal inputs;
  std::size_t pre_roll = 0;
};

/// Brings the room's inputs from the audio thread to the learner, in unbroken stretches.
class SoundCollector {
 public:
  SoundCollector(const RoomShape& shape, std::size_t block);

  /// Audio thread. A block that is not `usable` breaks the stretch, as does one that does not fit.
  void add(ConstView inputs, bool usable);

  /// The rest: the learner's thread. Takes in what has come, and keeps the newest `seconds`.
  void collect(double seconds);
  double fresh_seconds() const;
  FreshSound take();
  void discard();

 private:
  struct Block {
    Signal sound;
    std::int64_t first_frame = 0;
  };

  std::size_t block_;
  double block_seconds_;
  std::size_t pre_roll_blocks_;
  SpscQueue<Block> queue_;
  /// The audio thread's.
  std::int64_t frames_ = 0;

  std::deque<Signal> stretch_;
  std::int64_t stretch_end_ = 0;
};

}  // namespace roomwire
