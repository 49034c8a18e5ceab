#pragma once

#include <atomic>
#include <functional>
#include <string_view>

#include "realtime/spsc_queue.hpp"
#include "stream/send/bit_budget.hpp"
#include "stream/send/framer.hpp"
#include "stream/send/packetizer.hpp"
#include "stream/send/rate_meter.hpp"
#include "stream/send/report_collector.hpp"
#include "stream/send/talkback_coder.hpp"
#include "stream/wire/clock.hpp"
#include "stream/wire/knot_ring.hpp"

namespace roomwire {

/// Turns blocks of sound, and responses, into datagrams within one budget. The audio thread calls
/// push(); one other thread at a time calls the rest.
///
///     push() -> Framer -> FrameCoder -> Packetizer -> Envelopes -> send
///                             ^ bytes       ^ FEC, chunks
///     receive() -> ReportCollector -> BitBudget, FecPlanner, ResponseSender
class Sender {
 public:
  using Send = std::function<void(std::string_view datagram)>;

  /// Throws InputError if the stream cannot be carried.
  Sender(const StreamDescription& stream, const CodingSettings& coding,
         const std::optional<SecretKey>& key, const Clock& clock, Send send);

  /// Hands over one block. If the queue is full it is dropped and counted.
  void push(const SentBlock& block, std::int64_t emitted, Trajectory& trajectory);
  void push(ConstView sources, std::int64_t emitted, Trajectory& trajectory) {
    push(SentBlock{sources}, emitted, trajectory);
  }

  /// Sends what is due. Call it after each push(), and at least every 20 ms.
  void poll();
  /// Takes a decoder's report. `age` is the seconds since it came.
  void receive(std::string_view datagram, double age = 0);
  /// How many decoders there are; 1 at first. Absent if anybody may listen, as on a relay.
  void expect_decoders(std::optional<std::size_t> count) { expected_decoders_ = count; }
  /// Sends the rest of the sound. poll() then repeats the end of the stream until done().
  void finish();
  bool done() const { return end_notices_left_ == 0; }

  /// Offers a version of the responses, of up to kLargestResponses bytes. `preview` may be empty.
  /// A version's bytes never change. Only the newest and the one in use are kept.
  void publish(std::uint32_t version, std::string preview, std::string full);
  /// The bytes a second at which responses travel, on a link that is wide enough.
  double response_rate() const { return kResponseShare * budget_.full_rate(); }
  /// Whether every decoder that takes responses holds this version, as far as can be known.
  bool delivered(std::uint32_t version) const;
  void switch_to(std::uint32_t version, std::int64_t emission_sample);
  /// For the decoders to show.
  void set_status(const SiteStatus& status) { status_.set(status); }

  std::uint64_t id() const { return envelopes_.id(); }
  const Format& format() const { return format_; }
  SenderStats stats() const;

 private:
  struct Block {
    LaneBuffer sound;
    std::int64_t emitted = 0;
    /// [source][knot]
    std::vector<std::vector<Vec3>> knots;
  };

  static Block empty_block(const StreamDescription& stream);
  void plan(double now);
  void send_blocks();
  void send_frame(const Framer::Frame& frame);
  std::size_t add_chunks(std::vector<wire::Message>& messages);
  void send_notices(double now);
  void send_description(wire::Message& message);
  void send_end();
  std::size_t transmit(const wire::Message& message);

  StreamDescription stream_;
  Format format_;
  /// The user has left the length of frames open, and no knots need short ones.
  bool may_lengthen_;
  const Clock& clock_;
  Send send_;
  SpscQueue<Block> blocks_;
  std::atomic<std::uint64_t> dropped_blocks_{0};

  KnotRing knots_;
  Framer framer_;
  FrameCoder coder_;
  TalkbackCoder talkback_;
  Packetizer packetizer_;
  Envelopes envelopes_;
  ReportCollector reports_;
  FecPlanner planner_;
  BitBudget budget_;
  ResponseSender responses_;
  StatusSender status_;
  std::optional<std::size_t> expected_decoders_ = 1;
  Audience audience_;

  double started_at_;
  double next_plan_ = 0;
  double next_notice_ = 0;
  double described_at_ = 0;
  /// Until then, notices are urgent.
  double switched_until_ = 0;
  std::optional<int> end_notices_left_;
  RateMeter::Bytes sent_;
  RateMeter meter_;
  SenderStats counts_;
};

}  // namespace roomwire
