#pragma once

#include <deque>
#include <string>
#include <vector>

#include "stream/send/fec_planner.hpp"
#include "stream/send/frame_coder.hpp"

namespace roomwire {

namespace wire {
class Message;
}

/// Packs coded frames and their FEC into messages that each fit in a datagram.
class Packetizer {
 public:
  struct Frame {
    std::int64_t index = 0;
    FrameCoder::CodedField field;
    std::string talkback;
    /// For each source: x, y, z of each knot, or none if it stands.
    std::vector<std::vector<float>> knots;
  };

  Packetizer(const StreamDescription& stream, const Format& format, Trajectory& trajectory);

  /// The most parity that leaves room in a datagram for a source's frame.
  std::size_t most_parity_symbols() const;
  /// Adds the frame's knots, and appends its messages: none, if an earlier frame has said all.
  /// Returns the bytes of FEC in them. `packed` is for decoders that know pack_sound().
  std::size_t pack(Frame frame, std::optional<std::size_t> waited, const Fec& fec, bool packed,
                   std::vector<wire::Message>& messages);

 private:
  void add_knots(Frame& frame);

  StreamDescription stream_;
  Format format_;
  Trajectory& trajectory_;
  ParityEncoder parity_;
  /// The latest frames, newest first, with no gaps.
  std::deque<Frame> history_;
};

}  // namespace roomwire
