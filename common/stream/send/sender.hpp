#pragma once

#include <atomic>
#include <functional>
#include <string_view>

#include "realtime/spsc_queue.hpp"
#include "stream/send/packetizer.hpp"
#include "stream/send/report_collector.hpp"
#include "stream/wire/clock.hpp"
#include "stream/wire/knot_ring.hpp"

namespace roomwire {

/// Turns blocks of sources into datagrams. The audio thread calls push(); one other thread at a
/// time calls the rest.
class Sender {
 public:
  using Send = std::function<void(std::string_view datagram)>;

  /// Throws InputError if the stream cannot be carried.
  Sender(const StreamDescription& stream, const CodingSettings& coding,
         const std::optional<SecretKey>& key, const Clock& clock, Send send);

  /// Hands over one block. If the queue is full it is dropped and counted.
  void push(ConstView sources, std::int64_t emitted, Trajectory& trajectory);

  /// Sends what is due. Call it after each push(), and at least every 20 ms.
  void poll();
  /// Takes a decoder's report.
  void receive(std::string_view datagram);
  /// Sends the rest of the sound. poll() then repeats the end of the stream until done().
  void finish();
  bool done() const { return end_notices_left_ == 0; }

  const Format& format() const { return format_; }
  SenderStats stats() const;

 private:
  struct Block {
    Signal sources;
    std::int64_t emitted = 0;
    /// [source][knot]
    std::vector<std::vector<Vec3>> knots;
  };

  static Block empty_block(const StreamDescription& stream);
  void send_blocks();
  void announce(double now);
  void announce_end();
  void transmit(const wire::Message& message);

  StreamDescription stream_;
  Format format_;
  const Clock& clock_;
  Send send_;
  SpscQueue<Block> blocks_;
  std::atomic<std::uint64_t> dropped_blocks_{0};

  KnotRing knots_;
  Packetizer packetizer_;
  Envelopes envelopes_;
  ReportCollector reports_;
  RedundancyPlanner planner_;
  Redundancy redundancy_;
  double started_at_;
  double next_notice_ = 0;
  std::optional<int> end_notices_left_;
  RecentRatio byte_rate_{1};
  SenderStats counts_;
};

}  // namespace roomwire
