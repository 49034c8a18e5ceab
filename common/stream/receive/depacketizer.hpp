#pragma once

#include "stream/receive/ambience_joiner.hpp"
#include "stream/receive/loss_meter.hpp"
#include "stream/receive/playout.hpp"
#include "stream/receive/queue_meter.hpp"
#include "stream/wire/parity.hpp"
#include "stream/wire/round_trip.hpp"

namespace roomwire {

namespace wire {
class Message;
class Part;
class Report;
class Run;
class Sound;
}  // namespace wire

/// The network thread's side of one stream: it checks the frames, measures the link, and hands
/// both to the Playout.
class Depacketizer {
 public:
  Depacketizer(std::uint64_t sender, const StreamDescription& stream, const Format& format,
               const BufferSettings& buffer, const Pace& pace);

  /// False if the message does not fit the stream's description. `bytes` is the size of its
  /// datagram, and `self` the decoder's id.
  bool receive(const wire::Message& message, std::size_t bytes, std::uint64_t self, double now);
  /// Brings the measurements up to date. Call it about every 50 ms.
  void measure(double now, const ReplayWindow& seen);
  void report(wire::Report& report, double now);
  /// Adds its counts to those in `stats`, and sets the rest.
  void summarise(ReceiverStats& stats, double now) const;

  std::uint64_t sender() const { return sender_; }
  const StreamDescription& stream() const { return stream_; }
  Playout& playout() { return playout_; }
  StreamState state(double now) const;

 private:
  struct Queued {
    std::optional<std::int64_t> frame;
    bool original = false;
  };

  bool is_valid(const wire::Sound& sound) const;
  bool is_valid(const wire::Run& run, std::int64_t frame) const;
  std::size_t most_silent_frames() const;
  std::size_t knots_in(std::int64_t frame, std::size_t source) const;
  bool has_valid_ambience(const wire::Run& run) const;
  void recover(const wire::Part& part);
  void queue(const wire::Sound& sound, bool recovered);
  void queue(const wire::Run& run, std::int64_t frame, bool original);
  void queue(std::size_t lane, std::int64_t frame, bool original, std::string_view audio,
             std::span<const float> knots = {});
  void time(const wire::Sound& sound, double now);
  void publish_timing();
  double target_depth() const;

  std::uint64_t sender_;
  StreamDescription stream_;
  Format format_;
  LaneLayout layout_;
  double shallowest_;
  double deepest_;
  Playout playout_;
  /// [lane][frame], in a ring: what the Playout has been given.
  std::vector<std::vector<Queued>> queued_;
  AmbienceJoiner ambience_;
  ParityDecoder parity_;

  ClockTracker arrivals_;
  Recent lateness_;
  std::string silent_packet_;
  double jitter_ = 0;
  std::size_t copies_ = 0;
  std::size_t parity_symbols_ = 0;
  std::size_t span_ = 0;
  QueueMeter queue_meter_;
  std::uint64_t bytes_ = 0;
  std::uint64_t packets_ = 0;
  std::optional<double> timed_at_;
  std::optional<std::int64_t> end_frame_;
  LossMeter loss_;
  RecentRatio residual_loss_{2};
  RoundTrip round_trip_;
};

}  // namespace roomwire
