#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "stream/wire/description.hpp"
#include "stream/wire/lanes.hpp"
#include "stream/wire/responses.hpp"

namespace roomwire {

/// What a decoder tells the encoder about its rendering.
struct SinkStatus {
  bool takes_responses = false;
  /// Asks for version 0, the bank's own responses.
  bool lacks_bank = false;
  /// The field must be made of the sources, since a fader is off 0 dB.
  bool needs_sources = true;
  /// The responses that it renders with. Absent while it has none.
  std::optional<ResponseId> playing = ResponseId{};
  /// It has stems or a take, for which the sources need not be rendered.
  bool wants_stems = false;
};

/// What a decoder does with a stream that it has accepted.
class StreamSink {
 public:
  virtual ~StreamSink() = default;

  /// Audio thread. One block, the first frame of which was emitted at sample `emitted`. Blocks keep
  /// coming, silent, after the stream has stopped, so that the room can ring out.
  virtual void play(const PlayedBlock& block, std::int64_t emitted, Trajectory& trajectory) = 0;

  /// Admission thread. The bytes are untrusted; return false to reject them. The encoder learns
  /// that the decoder holds them only when this returns, so it may do the slow work.
  virtual bool take_responses(ResponseId /*id*/, std::string_view /*bytes*/) { return false; }
  /// Admission thread, once for each switch. Its sample may have passed, and its responses may be
  /// yet to come.
  virtual void switch_responses(ResponseSwitch /*change*/) {}
  /// Network thread, so it must not wait for anything.
  virtual SinkStatus status() const { return {}; }
};

/// Owns the sinks, and lends them to the link. It is called on the admission thread, and may take
/// as long as it needs.
class StreamHost {
 public:
  virtual ~StreamHost() = default;

  /// To refuse the stream it throws; both sites then show the message.
  virtual StreamSink& admit(const StreamDescription& stream) = 0;
  /// A later stream has taken its place, and no thread of the link will touch this sink again. The
  /// last sink is not retired: it is free once the link is destroyed.
  virtual void retire(StreamSink& sink) = 0;
};

}  // namespace roomwire
