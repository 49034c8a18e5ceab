#include "stream/receive/receiver.hpp"

#include <fmt/core.h>
#include <roomwire.pb.h>

#include <cmath>
#include <utility>

namespace roomwire {
namespace {

constexpr std::size_t kMostPeers = 256;
/// Longer than a bad stall, and short enough for a restarted encoder to be heard within a second.
constexpr double kTakeoverSilence = 0.6;
constexpr double kFinishedSilence = 5;
constexpr double kMeasurementInterval = 0.05;
constexpr double kReportInterval = 0.1;

}  // namespace

Receiver::Receiver(const Options& options, const Clock& clock)
    : options_(options), clock_(clock), started_at_(clock.now()), envelopes_(options.key) {}

bool Receiver::receive(std::string_view datagram) {
  const double now = clock_.now();
  Rejections& rejected = counts_.rejected;
  wire::Message message;
  const auto origin = envelopes_.unwrap(datagram, message, rejected);
  Peer* peer = origin ? identify(origin->sender, message) : nullptr;
  if (peer == nullptr) return false;
  if (!peer->seen.admit(origin->counter)) {
    ++rejected.replayed;
    return false;
  }
  peer->heard_at = now;
  peer->ended = peer->ended || message.has_end();
  if (message.has_description() && !peer->announcement.add(message.description())) {
    ++rejected.malformed;
    return false;
  }
  if (stream_of(origin->sender) == nullptr && is_vacant(now)) consider(origin->sender, *peer);

  Stream* stream = stream_of(origin->sender);
  if (stream == nullptr) {
    ++(peer->refused ? rejected.refused : rejected.other_sender);
    return false;
  }
  if (!stream->depacketizer.receive(message, envelopes_.id(), now)) {
    ++rejected.malformed;
    return false;
  }
  ++counts_.packets;
  counts_.bytes += datagram.size();
  return origin->counter == peer->seen.highest();
}

/// A sender becomes known by a description, which must be fresh if it is sealed.
Receiver::Peer* Receiver::identify(std::uint64_t sender, const wire::Message& message) {
  if (const auto known = peers_.find(sender); known != peers_.end()) return &known->second;
  if (!message.has_description()) {
    ++counts_.rejected.other_sender;
    return nullptr;
  }
  const double skew = static_cast<double>(message.description().unix_time()) - clock_.time_of_day();
  if (envelopes_.sealed() && options_.max_clock_skew_s > 0 &&
      std::abs(skew) > options_.max_clock_skew_s) {
    ++counts_.rejected.stale;
    return nullptr;
  }
  if (peers_.size() == kMostPeers) {
    peers_.erase(std::ranges::min_element(peers_, {}, [&](const auto& entry) {
      return std::pair(stream_of(entry.first) != nullptr, entry.second.heard_at);
    }));
  }
  return &peers_[sender];
}

Receiver::Stream* Receiver::stream_of(std::uint64_t sender) const {
  for (Stream* stream : {current_.get(), offered_.get()}) {
    if (stream != nullptr && stream->depacketizer.sender() == sender) return stream;
  }
  return nullptr;
}

bool Receiver::is_vacant(double now) const {
  if (offered_) return false;
  return !current_ || current_->depacketizer.state(now) == StreamState::kEnded ||
         now - peers_.at(current_->depacketizer.sender()).heard_at > kTakeoverSilence;
}

void Receiver::consider(std::uint64_t sender, Peer& peer) {
  if (peer.refused || peer.ended || !peer.announcement.complete()) return;
  const StreamDescription& stream = peer.announcement.stream();
  const std::optional<Format>& format = peer.announcement.format();
  if (!format) {
    turn_away(peer, "it is coded in a way that this version does not know; upgrade the decoder");
  } else if (stream.sample_rate != options_.pace.sample_rate) {
    turn_away(peer, fmt::format("it runs at {} Hz and this decoder at {} Hz; give both the same "
                                "'sample_rate'",
                                stream.sample_rate, options_.pace.sample_rate));
  } else {
    offered_ = std::make_unique<Stream>(sender, stream, *format, options_);
    offer_taken_ = false;
  }
}

std::optional<StreamDescription> Receiver::offer() {
  if (!offered_ || std::exchange(offer_taken_, true)) return std::nullopt;
  return offered_->depacketizer.stream();
}

void Receiver::admit(std::shared_ptr<StreamSink> sink) {
  offered_->sink = std::move(sink);
  if (current_) {
    current_->depacketizer.summarise(counts_, clock_.now());
    finished_ = finished_ || counts_.state == StreamState::kEnded;
    retired_.push_back(std::move(current_));
  }
  current_ = std::move(offered_);
  to_play_ = current_.get();
  ++counts_.streams;
  counts_.refusal.clear();
}

void Receiver::refuse(const std::string& reason) {
  turn_away(peers_.at(offered_->depacketizer.sender()), reason);
  offered_.reset();
}

void Receiver::turn_away(Peer& peer, const std::string& reason) {
  peer.refused = true;
  counts_.refusal = reason;
}

std::optional<std::string> Receiver::poll() {
  const double now = clock_.now();
  if (playing_ == current_.get()) retired_.clear();
  if (now < next_measurement_) return std::nullopt;
  next_measurement_ = now + kMeasurementInterval;
  measure(now);
  if (now < next_report_ || is_vacant(now) || !current_) return std::nullopt;
  next_report_ = now + kReportInterval;
  wire::Message message;
  current_->depacketizer.report(*message.mutable_report(), now);
  return envelopes_.wrap(message, static_cast<std::uint32_t>(std::llround(now * kRtpClockRate)));
}

void Receiver::measure(double now) {
  byte_rate_.note(now, static_cast<double>(counts_.bytes), now - started_at_);
  if (!current_) return;
  current_->depacketizer.measure(now, peers_.at(current_->depacketizer.sender()).seen);
  const ReceiverStats now_stats = stats();
  finished_ = finished_ || now_stats.state == StreamState::kEnded ||
              now_stats.since_packet_s > kFinishedSilence;
}

ReceiverStats Receiver::stats() const {
  ReceiverStats stats = counts_;
  stats.since_packet_s.reset();
  if (current_) current_->depacketizer.summarise(stats, clock_.now());
  stats.bitrate_kbps = byte_rate_.value() / 125;
  if (offered_) {
    stats.state = StreamState::kStarting;
  } else if (!stats.refusal.empty() && is_vacant(clock_.now())) {
    stats.state = StreamState::kRefused;
  }
  if (stats.state != StreamState::kRefused) stats.refusal.clear();
  return stats;
}

bool Receiver::pull() {
  const double now = clock_.now();
  const double sample_time = static_cast<double>(pulled_) / options_.pace.sample_rate;
  pulled_ += options_.pace.block;
  card_.observe(now, sample_time);
  Stream* stream = to_play_;
  playing_ = stream;
  if (stream == nullptr) return false;
  stream->depacketizer.playout().play(sample_time + card_.line().offset(now), card_.line(),
                                      *stream->sink);
  return true;
}

}  // namespace roomwire
