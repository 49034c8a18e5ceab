#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "stream/wire/codec.hpp"
#include "stream/wire/redundancy.hpp"

namespace roomwire {

namespace wire {
class Message;
}

/// Cuts sources into frames, codes them, and packs them into messages that fit in a datagram.
class Packetizer {
 public:
  using Send = std::function<void(const wire::Message&)>;

  Packetizer(const StreamDescription& stream, const Format& format, Trajectory& trajectory,
             Send send);

  /// Sends every frame that these samples complete. A gap in `emitted` is left out of the stream.
  void add(ConstView sources, std::int64_t emitted, Redundancy redundancy);
  /// Adds silence until the last sound, and each of its copies, has been sent.
  void flush(Redundancy redundancy);
  /// The frame that is being filled.
  std::int64_t next_frame() const { return floor_divide(next_sample_, format_.frame_size); }

 private:
  /// One source's frame.
  struct CodedFrame {
    std::string audio;
    std::vector<float> knots;
  };

  void append(ConstView sources, Redundancy redundancy, bool real_time);
  void code(std::int64_t frame);
  void pack(std::int64_t frame, std::optional<std::size_t> waited, Redundancy redundancy);

  StreamDescription stream_;
  Format format_;
  Trajectory& trajectory_;
  Send send_;
  std::vector<std::unique_ptr<FrameEncoder>> encoders_;
  Signal filling_;
  std::int64_t next_sample_ = 0;
  /// The latest frames, newest first, with no gaps.
  std::deque<std::vector<CodedFrame>> history_;
};

}  // namespace roomwire
