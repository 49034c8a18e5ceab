#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <utility>

#include "realtime/pace.hpp"
#include "stream/receive/depacketizer.hpp"
#include "stream/receive/response_assembler.hpp"
#include "stream/wire/announcement.hpp"
#include "stream/wire/clock.hpp"
#include "stream/wire/envelope.hpp"

namespace roomwire {

/// Turns datagrams into blocks of sound, and into responses. It plays one sender, and lets another
/// take its place only once it has ended or gone quiet. The audio thread calls pull(); one other
/// thread at a time calls the rest.
class Receiver {
 public:
  struct Options {
    BufferSettings buffer;
    Pace pace;
    std::optional<SecretKey> key;
    /// For sealed streams; 0 for no limit.
    double max_clock_skew_s = 0;
  };

  /// Slow work for the host or a sink: a stream's buffers, an admission, responses, a switch or a
  /// retirement. `work` may run while other threads use the receiver. `conclude` may not, and must
  /// follow it before the next job is asked for.
  struct Job {
    std::function<void(StreamHost&)> work;
    std::function<void()> conclude = [] {};
  };

  Receiver(const Options& options, const Clock& clock);

  /// True if this is the stream's newest datagram, so that reports belong where it came from.
  bool receive(std::string_view datagram);
  /// Why the sender of that last datagram is not played, as a datagram for it, if one is due.
  std::optional<std::string> take_refusal() { return std::exchange(refusal_, std::nullopt); }
  /// How many datagrams have come from senders that it has refused.
  std::uint64_t refused_datagrams() const { return counts_.rejected.refused; }
  /// Call it at least every 20 ms. Returns a datagram for the encoder, if one is due.
  std::optional<std::string> poll();

  std::optional<Job> next_job();
  /// Does every job at once, where no clock is running.
  void serve(StreamHost& host);

  /// For the encoder to show.
  void set_status(const SiteStatus& status) { status_.set(status); }
  ReceiverStats stats() const;
  /// Whether a stream has ended and been played, or has been quiet for 5 s.
  bool finished() const { return finished_; }
  /// Whether a new sender would be considered.
  bool is_vacant() const;

  /// Gives a block to the sink of the stream last admitted; false if there has been none.
  bool pull();

 private:
  /// A sender that has described itself. It is remembered so that it cannot be replayed.
  struct Peer {
    ReplayWindow seen;
    Announcement announcement;
    double heard_at = 0;
    bool header_intact = true;
    std::optional<std::string> refusal;
    /// The host's reason may pass, as a lack of memory does, so it is asked again.
    std::optional<double> retry_at;
    double retry_wait = 1;
    bool ended = false;
  };
  struct Stream {
    Stream(std::uint64_t sender, const StreamDescription& stream, const Format& format,
           const Options& options)
        : depacketizer(sender, stream, format, options.buffer, options.pace) {}

    Depacketizer depacketizer;
    ResponseAssembler responses;
    /// The encoder's last, with the counter that it came with, and the last that the sink knows.
    std::optional<ResponseSwitch> last_switch;
    std::uint64_t switch_counter = 0;
    std::optional<ResponseSwitch> told_switch;
    PeerStatus site;
    /// The host's. Null until the stream is admitted.
    StreamSink* sink = nullptr;
  };
  /// A sender whose Stream is being made, and what is to be done with the datagrams that it sends
  /// meanwhile.
  struct Applicant {
    std::uint64_t sender = 0;
    std::vector<std::function<void(Stream&)>> early;
  };
  struct Attempt;

  std::optional<Envelopes::Origin> find_sender(std::uint32_t ssrc) const;
  Peer* identify(std::uint64_t sender, const wire::Message& message);
  bool take(Stream& stream, const wire::Message& message, std::uint64_t counter, std::size_t bytes,
            double now);
  Stream* stream_of(std::uint64_t sender) const;
  void consider(std::uint64_t sender, Peer& peer);
  void refuse(Peer& peer, const std::string& reason);
  void explain_refusal(std::uint64_t sender, const Peer& peer);
  void measure(double now);
  void report(Stream& stream, wire::Report& report, double now);
  std::string wrap(const wire::Message& message);

  std::optional<std::uint64_t> due_for_retry() const;
  std::shared_ptr<Attempt> attempt_for(std::uint64_t sender) const;
  void turn_down(const Attempt& attempt);
  Job allocation();
  Job admission();
  Job retry(std::uint64_t sender);
  Job retirement();
  Job delivery(ResponseAssembler::Whole whole);
  void admit(StreamSink& sink);

  Options options_;
  const Clock& clock_;
  double started_at_;
  Envelopes envelopes_;
  std::map<std::uint64_t, Peer> peers_;
  std::optional<Applicant> applicant_;
  /// The sender that was last tried again.
  std::optional<std::uint64_t> retried_;
  std::unique_ptr<Stream> offered_;
  std::unique_ptr<Stream> current_;
  /// Replaced, and perhaps still in the audio thread's hands.
  std::vector<std::unique_ptr<Stream>> retired_;
  /// Everything but what the current stream adds.
  ReceiverStats counts_;
  RecentRatio byte_rate_{1};
  StatusSender status_;
  std::optional<std::string> refusal_;
  double next_refusal_ = 0;
  double next_measurement_ = 0;
  double next_report_ = 0;
  bool finished_ = false;

  std::atomic<Stream*> to_play_{nullptr};
  std::atomic<Stream*> playing_{nullptr};
  /// These belong to whoever is in pull().
  ClockTracker card_;
  std::uint64_t pulled_ = 0;
};

}  // namespace roomwire
