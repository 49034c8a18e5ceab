#pragma once

#include <cstdint>

#include "dsp/signal.hpp"
#include "room/trajectory.hpp"

namespace roomwire {

/// What a decoder does with a stream that it has accepted. It is destroyed off the audio thread.
class StreamSink {
 public:
  virtual ~StreamSink() = default;
  /// Audio thread. One block of sources, the first frame of which was emitted at sample `emitted`.
  /// Blocks keep coming, silent, after the stream has stopped, so that the room can ring out.
  virtual void play(ConstView sources, std::int64_t emitted, Trajectory& trajectory) = 0;
};

}  // namespace roomwire
