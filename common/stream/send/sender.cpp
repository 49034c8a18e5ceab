#include "stream/send/sender.hpp"

#include <roomwire.pb.h>

#include <cmath>
#include <utility>

#include "stream/wire/announcement.hpp"

namespace roomwire {
namespace {

constexpr double kQueueSeconds = 1;
constexpr double kNoticeInterval = 0.2;
/// The start and the end of a stream are told more often, so that a loss hardly delays them.
constexpr double kUrgentInterval = 0.02;
constexpr int kEndNotices = 10;

const StreamDescription& checked(const StreamDescription& stream) {
  check_describable(stream);
  return stream;
}

}  // namespace

Sender::Sender(const StreamDescription& stream, const CodingSettings& coding,
               const std::optional<SecretKey>& key, const Clock& clock, Send send)
    : stream_(checked(stream)),
      format_(choose_format(stream, coding)),
      clock_(clock),
      send_(std::move(send)),
      blocks_(static_cast<std::size_t>(kQueueSeconds * stream.sample_rate) / stream.block + 2,
              empty_block(stream)),
      knots_(stream, stream.block + format_.frame_size + format_.lookahead),
      packetizer_(stream, format_, knots_, [this](const wire::Message& sound) { transmit(sound); }),
      envelopes_(key),
      reports_(envelopes_.id()),
      planner_(coding.redundancy, static_cast<double>(format_.frame_size) / stream.sample_rate),
      redundancy_(planner_.plan(clock.now())),
      started_at_(clock.now()) {}

Sender::Block Sender::empty_block(const StreamDescription& stream) {
  Block block{Signal(stream.sources.size(), stream.block)};
  for (const Source& source : stream.sources) {
    block.knots.emplace_back(source.moves ? most_knots(stream.motion, stream.block) : 0);
  }
  return block;
}

void Sender::push(ConstView sources, std::int64_t emitted, Trajectory& trajectory) {
  Block* block = blocks_.vacancy();
  if (block == nullptr) {
    dropped_blocks_.fetch_add(1, std::memory_order_relaxed);
    return;
  }
  copy(sources, block->sources);
  block->emitted = emitted;
  const KnotRange range = knots_around(stream_.motion, emitted, stream_.block);
  for (std::size_t source = 0; source < stream_.sources.size(); ++source) {
    for (std::size_t i = 0; stream_.sources[source].moves && i < range.count; ++i) {
      block->knots[source][i] = trajectory.at(source, range.first + static_cast<std::int64_t>(i));
    }
  }
  blocks_.push();
}

void Sender::poll() {
  const double now = clock_.now();
  if (now >= next_notice_ && !done()) {
    const bool urgent = end_notices_left_ || now - started_at_ < kNoticeInterval;
    next_notice_ = now + (urgent ? kUrgentInterval : kNoticeInterval);
    redundancy_ = planner_.plan(now);
    byte_rate_.note(now, static_cast<double>(counts_.bytes), now - started_at_);
    end_notices_left_ ? announce_end() : announce(now);
  }
  send_blocks();
}

void Sender::send_blocks() {
  for (; const Block* block = blocks_.front(); blocks_.pop()) {
    if (end_notices_left_) continue;  // The stream has ended, though the device may still run.
    const KnotRange range = knots_around(stream_.motion, block->emitted, stream_.block);
    for (std::size_t source = 0; source < stream_.sources.size(); ++source) {
      for (std::size_t i = 0; stream_.sources[source].moves && i < range.count; ++i) {
        knots_.set(source, range.first + static_cast<std::int64_t>(i), block->knots[source][i]);
      }
    }
    packetizer_.add(block->sources, block->emitted, redundancy_);
  }
}

void Sender::announce(double now) {
  for (std::size_t next = 0; next < stream_.sources.size();) {
    wire::Message message;
    if (next == 0) {
      RoundTrip::stamp(*message.mutable_heartbeat(), now);
      reports_.echo(*message.mutable_heartbeat(), now);
    }
    next = describe(stream_, format_, next, *message.mutable_description());
    message.mutable_description()->set_unix_time(std::llround(clock_.time_of_day()));
    transmit(message);
  }
}

void Sender::finish() {
  send_blocks();
  packetizer_.flush(redundancy_);
  end_notices_left_ = kEndNotices;
  next_notice_ = 0;
  poll();
}

void Sender::announce_end() {
  wire::Message message;
  message.mutable_end()->set_frame(packetizer_.next_frame());
  transmit(message);
  --*end_notices_left_;
}

void Sender::transmit(const wire::Message& message) {
  const double seconds =
      static_cast<double>(format_.start_of(packetizer_.next_frame() - 1)) / stream_.sample_rate;
  const std::string datagram =
      envelopes_.wrap(message, static_cast<std::uint32_t>(std::llround(seconds * kRtpClockRate)));
  ++counts_.packets;
  counts_.bytes += datagram.size();
  send_(datagram);
}

void Sender::receive(std::string_view datagram) {
  const double now = clock_.now();
  wire::Message message;
  const auto origin = envelopes_.unwrap(datagram, message, counts_.rejected);
  if (!origin || !reports_.hear(*origin, message.report(), now, counts_.rejected)) return;
  planner_.hear(now, message.report().loss(), message.report().burst_s());
  redundancy_ = planner_.plan(now);
}

SenderStats Sender::stats() const {
  SenderStats stats = counts_;
  stats.codec = format_.codec;
  stats.bitrate_kbps = byte_rate_.value() / 125;
  stats.redundancy = redundancy_.copies;
  stats.codec_ms = format_.delay_ms(stream_.sample_rate);
  stats.dropped_blocks = dropped_blocks_.load(std::memory_order_relaxed);
  reports_.summarise(stats, clock_.now());
  return stats;
}

}  // namespace roomwire
