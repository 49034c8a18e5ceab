#pragma once

#include <atomic>
#include <map>
#include <memory>

#include "realtime/pace.hpp"
#include "stream/receive/depacketizer.hpp"
#include "stream/wire/announcement.hpp"
#include "stream/wire/clock.hpp"
#include "stream/wire/envelope.hpp"

namespace roomwire {

/// Turns datagrams into blocks of sources. It plays one sender, and lets another take its place
/// only once it has ended or gone quiet. The audio thread calls pull(); one other thread at a time
/// calls the rest.
class Receiver {
 public:
  struct Options {
    BufferSettings buffer;
    Pace pace;
    std::optional<SecretKey> key;
    /// For sealed streams; 0 for no limit.
    double max_clock_skew_s = 0;
  };

  Receiver(const Options& options, const Clock& clock);

  /// True if this is the stream's newest datagram, so that reports belong where it came from.
  bool receive(std::string_view datagram);
  /// Call it at least every 20 ms. Returns a report for the encoder, if one is due.
  std::optional<std::string> poll();

  /// A stream that wants to be played. It is returned once; answer with admit() or refuse().
  std::optional<StreamDescription> offer();
  void admit(std::shared_ptr<StreamSink> sink);
  void refuse(const std::string& reason);

  ReceiverStats stats() const;
  /// Whether a stream has ended and been played, or has been quiet for 5 s.
  bool finished() const { return finished_; }

  /// Gives a block to the sink of the stream last admitted; false if there has been none.
  bool pull();

 private:
  /// A sender that has described itself. It is remembered so that it cannot be replayed.
  struct Peer {
    ReplayWindow seen;
    Announcement announcement;
    double heard_at = 0;
    bool refused = false;
    bool ended = false;
  };
  struct Stream {
    Stream(std::uint64_t sender, const StreamDescription& stream, const Format& format,
           const Options& options)
        : depacketizer(sender, stream, format, options.buffer, options.pace.block) {}

    Depacketizer depacketizer;
    std::shared_ptr<StreamSink> sink;
  };

  Peer* identify(std::uint64_t sender, const wire::Message& message);
  Stream* stream_of(std::uint64_t sender) const;
  bool is_vacant(double now) const;
  void consider(std::uint64_t sender, Peer& peer);
  void turn_away(Peer& peer, const std::string& reason);
  void measure(double now);

  Options options_;
  const Clock& clock_;
  double started_at_;
  Envelopes envelopes_;
  std::map<std::uint64_t, Peer> peers_;
  std::unique_ptr<Stream> offered_;
  bool offer_taken_ = false;
  std::unique_ptr<Stream> current_;
  /// Replaced, and perhaps still in the audio thread's hands.
  std::vector<std::unique_ptr<Stream>> retired_;
  /// Everything but what the current stream adds.
  ReceiverStats counts_;
  RecentRatio byte_rate_{1};
  double next_measurement_ = 0;
  double next_report_ = 0;
  bool finished_ = false;

  std::atomic<Stream*> to_play_{nullptr};
  std::atomic<Stream*> playing_{nullptr};
  ClockTracker card_;
  std::uint64_t pulled_ = 0;
};

}  // namespace roomwire
