#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stream/wire/coding_stats.hpp"
#include "stream/wire/responses.hpp"
#include "stream/wire/settings.hpp"
#include "stream/wire/site_status.hpp"

namespace roomwire {

/// Datagrams that were dropped, by cause.
struct Rejections {
  std::uint64_t malformed = 0;
  /// Of a wire format that is newer than this program's.
  std::uint64_t version = 0;
  /// Altered, sealed with another key, or sealed at one end only.
  std::uint64_t unauthentic = 0;
  /// Seen before: duplicated by the network, or replayed.
  std::uint64_t replayed = 0;
  /// Sealed too long ago, or by a machine whose clock is wrong.
  std::uint64_t stale = 0;
  /// From a second sender, or from one that has not described its stream yet.
  std::uint64_t other_sender = 0;
  /// Of a stream that the decoder has refused.
  std::uint64_t refused = 0;

  /// Calls `visit(name, count)` for each cause.
  void for_each(auto visit) const {
    visit("malformed", malformed);
    visit("version", version);
    visit("unauthentic", unauthentic);
    visit("replayed", replayed);
    visit("stale", stale);
    visit("other_sender", other_sender);
    visit("refused", refused);
  }
};

/// Where the bits of the last second went, in kb/s. They add up to the stream's rate.
struct BitRates {
  double sources = 0;
  double ambience = 0;
  double talkback = 0;
  double responses = 0;
  /// Copies and parity.
  double fec = 0;
  /// Descriptions, positions and all else.
  double headers = 0;
};

/// What one decoder has lately told the encoder.
struct ListenerStats {
  /// Why it does not play the stream; empty if it does.
  std::string refusal;
  /// It is of a version that plays the sources alone, through its own bank.
  bool sources_only = false;
  /// It is still preparing to play.
  bool starting = false;
  /// The responses that it renders with. Absent while it has none.
  std::optional<ResponseId> playing;
  /// It has rejected responses that the encoder wants it to have.
  bool rejects_responses = false;
  std::optional<SiteStatus> site;
};

struct SenderStats {
  Codec codec = Codec::kOpus;
  /// Counted once, however many targets there are. Bytes are those of the UDP payload.
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  /// In the last second.
  double bitrate_kbps = 0;
  /// Earlier frames that now travel with each new one.
  std::size_t redundancy = 0;
  /// A frame and the codec's look-ahead: the encoder's part of the link's latency.
  double codec_ms = 0;
  /// Blocks that the network thread did not take in time.
  std::uint64_t dropped_blocks = 0;
  /// Datagrams that the system would not send.
  std::uint64_t send_errors = 0;
  /// Decoders that have reported in the last seconds. The next four are the worst among them.
  std::size_t decoders = 0;
  /// Shares from 0 to 1: of packets lost, and of frames concealed after recovery.
  double loss = 0;
  double residual_loss = 0;
  double jitter_ms = 0;
  std::optional<double> round_trip_ms;
  /// Absent until a report has come.
  std::optional<double> since_report_s;
  Rejections rejected;
  /// What the stream may take now, and whether congestion has lowered that.
  double budget_kbps = 0;
  bool congested = false;
  /// The parity that is now sent, as a share of the sound.
  double parity = 0;
  BitRates rates;
  CodingStats coding;
  /// The responses last switched to.
  std::uint32_t response_version = 0;
  /// Up to 16 of the decoders, those that refuse the stream first.
  std::vector<ListenerStats> listeners;
  /// Why some targets cannot be sent to yet. They are tried again.
  std::vector<std::string> unreachable;
  /// Where the stream has lately come back from, unless by a multicast group. It is not played.
  std::string comes_back_from;
};

enum class StreamState {
  kWaiting,   ///< No stream has been offered yet.
  kRefused,   ///< The last stream that was offered cannot be played.
  kStarting,  ///< A stream is described, and is not heard yet.
  kPlaying,
  kStalled,  ///< Its sound has stopped coming.
  kEnded,    ///< The encoder ended it, and all of it has been played.
};

/// "waiting", "refused", "starting", "playing", "stalled" or "ended".
std::string_view name_of(StreamState state);

/// From a microphone to the decoder's audio callback. The decoder adds its own playback.
struct LinkLatency {
  double capture_ms = 0;
  double extraction_ms = 0;
  /// A frame and the codec's look-ahead.
  double codec_ms = 0;
  /// Half of the shortest recent round trip; 0 on a one-way link.
  double network_ms = 0;
  /// The jitter buffer's depth, and the block that is taken from it at once.
  double buffer_ms = 0;
  double resampler_ms = 0;

  double total_ms() const {
    return capture_ms + extraction_ms + codec_ms + network_ms + buffer_ms + resampler_ms;
  }
};

/// Counters run on from one stream to the next.
struct ReceiverStats {
  StreamState state = StreamState::kWaiting;
  /// Why the last stream was refused, while the state says so.
  std::string refusal;
  /// Streams accepted so far.
  std::uint64_t streams = 0;
  Codec codec = Codec::kOpus;
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::uint64_t lost_packets = 0;
  /// Frames are counted for each source, or for the ambience if there is none: all that were due,
  /// those that only FEC brought, those that were concealed or left silent, and those of the
  /// concealed that came too late.
  std::uint64_t frames = 0;
  std::uint64_t recovered_frames = 0;
  std::uint64_t concealed_frames = 0;
  std::uint64_t late_frames = 0;
  /// Jumps of the playing position.
  std::uint64_t resyncs = 0;
  /// Shares from 0 to 1 in the last seconds: of packets lost, and of frames concealed.
  double loss = 0;
  double residual_loss = 0;
  /// How late packets come, compared with the quickest, lone spikes apart.
  double jitter_ms = 0;
  double depth_ms = 0;
  double target_depth_ms = 0;
  /// How much faster the encoder's sound card runs than the decoder's.
  double drift_ppm = 0;
  double bitrate_kbps = 0;
  std::size_t redundancy = 0;
  std::optional<double> round_trip_ms;
  /// Since the last packet with sound; absent until one has come.
  std::optional<double> since_packet_s;
  LinkLatency latency;
  Rejections rejected;
  /// The parity that now comes, as a share of the sound.
  double parity = 0;
  /// The responses that the encoder last switched to, and those that are rendered with.
  std::uint32_t response_version = 0;
  std::optional<ResponseId> playing;
  /// Whole codings of responses that the sink would not take.
  std::uint64_t rejected_responses = 0;
  /// The encoder's sample rate, if it is not the decoder's.
  std::optional<double> converted_from;
  /// What the encoder's site has lately said of itself.
  std::optional<SiteStatus> site;
  /// Why the port cannot be opened yet. It is tried again.
  std::string unreachable;
};

}  // namespace roomwire
