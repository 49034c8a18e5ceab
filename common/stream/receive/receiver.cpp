#include "stream/receive/receiver.hpp"

#include <fmt/core.h>
#include <roomwire.pb.h>

#include <cmath>

namespace roomwire {
namespace {

constexpr std::size_t kMostPeers = 256;
constexpr std::size_t kMostEarlyDatagrams = 1024;
/// Longer than a bad stall, and short enough for a restarted encoder to be heard within a second.
constexpr double kTakeoverSilence = 0.6;
constexpr double kFinishedSilence = 5;
constexpr double kMeasurementInterval = 0.05;
constexpr double kReportInterval = 0.1;
constexpr double kRefusalInterval = 0.3;
/// Sample rates that are further apart would cost too much to convert.
constexpr double kWidestRateRatio = 24;

bool is_valid(const wire::Switch& change) {
  constexpr std::int64_t kMost = std::int64_t{1} << 52;
  return change.sample() > -kMost && change.sample() < kMost;
}

}  // namespace

Receiver::Receiver(const Options& options, const Clock& clock)
    : options_(options), clock_(clock), started_at_(clock.now()), envelopes_(options.key) {}

bool Receiver::receive(std::string_view datagram) {
  Rejections& rejected = counts_.rejected;
  refusal_.reset();
  wire::Message message;
  const auto origin = envelopes_.unwrap(datagram, message, rejected,
                                        [this](std::uint32_t ssrc) { return find_sender(ssrc); });
  // Through a relay, a stream also brings its site's reports on other streams.
  if (!origin || is_from_decoder(message)) return false;
  Peer* peer = identify(origin->sender, message);
  if (peer == nullptr) return false;
  if (!peer->seen.admit(origin->counter)) {
    ++rejected.replayed;
    return false;
  }
  peer->heard_at = clock_.now();
  peer->ended = peer->ended || message.has_end();
  peer->header_intact = peer->header_intact && origin->header_intact;
  if ((message.has_description() && !peer->announcement.add(message.description())) ||
      (message.has_places() && !peer->announcement.add(message.places()))) {
    ++rejected.malformed;
    return false;
  }
  if (stream_of(origin->sender) == nullptr && is_vacant()) consider(origin->sender, *peer);

  Stream* stream = stream_of(origin->sender);
  if (applicant_ && applicant_->sender == origin->sender) {
    if (applicant_->early.size() < kMostEarlyDatagrams) {
      applicant_->early.emplace_back(
          [this, message, counter = origin->counter, bytes = datagram.size(),
           now = peer->heard_at](Stream& made) { take(made, message, counter, bytes, now); });
    }
  } else if (stream == nullptr) {
    // A description in several parts is not yet a second sender or a refusal.
    const bool describing = message.has_description() && !peer->announcement.complete();
    if (!describing) ++(peer->refusal ? rejected.refused : rejected.other_sender);
    explain_refusal(origin->sender, *peer);
    return false;
  } else if (!take(*stream, message, origin->counter, datagram.size(), peer->heard_at)) {
    return false;
  }
  return origin->counter == peer->seen.highest();
}

std::optional<Envelopes::Origin> Receiver::find_sender(std::uint32_t ssrc) const {
  for (const auto& [sender, peer] : peers_) {
    if (static_cast<std::uint32_t>(sender) == ssrc) return {{sender, peer.seen.highest()}};
  }
  return std::nullopt;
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
    Peer stale{.refusal = fmt::format(
                   "the two sites' clocks are {:.0f} s apart; set them, or raise the decoder's "
                   "'security.max_clock_skew_s'",
                   std::abs(skew))};
    if (stale.announcement.add(message.description())) explain_refusal(sender, stale);
    return nullptr;
  }
  if (peers_.size() == kMostPeers) {
    peers_.erase(std::ranges::min_element(peers_, {}, [&](const auto& entry) {
      const bool in_a_job =
          (applicant_ && applicant_->sender == entry.first) || retried_ == entry.first;
      return std::pair(in_a_job || stream_of(entry.first) != nullptr, entry.second.heard_at);
    }));
  }
  return &peers_[sender];
}

bool Receiver::take(Stream& stream, const wire::Message& message, std::uint64_t counter,
                    std::size_t bytes, double now) {
  if (!is_valid(message.response_switch()) ||
      !std::ranges::all_of(message.chunks(), ResponseAssembler::is_valid) ||
      !stream.depacketizer.receive(message, bytes, envelopes_.id(), now)) {
    ++counts_.rejected.malformed;
    return false;
  }
  ++counts_.packets;
  counts_.bytes += bytes;
  if (stream.sink == nullptr || stream.sink->status().takes_responses) {
    for (const wire::Chunk& chunk : message.chunks()) stream.responses.add(chunk);
  }
  if (message.has_response_switch() && counter > stream.switch_counter) {
    stream.switch_counter = counter;
    stream.last_switch = {message.response_switch().version(), message.response_switch().sample()};
  }
  if (message.has_encoder_site()) stream.site.hear(message.encoder_site(), now);
  return true;
}

Receiver::Stream* Receiver::stream_of(std::uint64_t sender) const {
  for (Stream* stream : {current_.get(), offered_.get()}) {
    if (stream != nullptr && stream->depacketizer.sender() == sender) return stream;
  }
  return nullptr;
}

bool Receiver::is_vacant() const {
  const double now = clock_.now();
  if (applicant_ || offered_) return false;
  return !current_ || current_->depacketizer.state(now) == StreamState::kEnded ||
         now - peers_.at(current_->depacketizer.sender()).heard_at > kTakeoverSilence;
}

void Receiver::consider(std::uint64_t sender, Peer& peer) {
  if (peer.refusal || peer.ended || !peer.announcement.complete()) return;
  const StreamDescription& stream = peer.announcement.stream();
  const std::optional<Format>& format = peer.announcement.format();
  const double ratio = stream.sample_rate / options_.pace.sample_rate;
  if (!format) {
    refuse(peer, "it is coded in a way that this version does not know; upgrade the decoder");
  } else if (std::max(ratio, 1 / ratio) > kWidestRateRatio) {
    refuse(peer, fmt::format("it runs at {} Hz and the decoder at {} Hz, which is too far apart; "
                             "give both the same 'sample_rate'",
                             stream.sample_rate, options_.pace.sample_rate));
  } else {
    applicant_ = Applicant{sender};
  }
}

void Receiver::refuse(Peer& peer, const std::string& reason) {
  peer.refusal = counts_.refusal = reason;
}

void Receiver::explain_refusal(std::uint64_t sender, const Peer& peer) {
  const double now = clock_.now();
  // A restarted encoder waits for its old stream to go quiet, and that is no refusal.
  const bool occupied =
      current_ && !peer.ended && current_->depacketizer.state(now) == StreamState::kPlaying;
  if (!peer.announcement.hears_remarks() || !(peer.refusal || occupied) || now < next_refusal_) {
    return;
  }
  next_refusal_ = now + kRefusalInterval;
  wire::Message message;
  message.mutable_refusal()->set_stream(sender);
  message.mutable_refusal()->set_reason(printable(
      peer.refusal.value_or("the port is playing another encoder; give each its own port"),
      kLongestRemark));
  refusal_ = wrap(message);
}

std::optional<std::string> Receiver::poll() {
  const double now = clock_.now();
  if (now < next_measurement_) return std::nullopt;
  next_measurement_ = now + kMeasurementInterval;
  measure(now);
  if (applicant_ || is_vacant()) return std::nullopt;
  Stream& stream = offered_ ? *offered_ : *current_;
  wire::Message message;
  if (now >= next_report_) {
    next_report_ = now + kReportInterval;
    report(stream, *message.mutable_report(), now);
  } else if (!peers_.at(stream.depacketizer.sender()).announcement.hears_remarks() ||
             !status_.write_if_due(*message.mutable_decoder_site(), now)) {
    return std::nullopt;
  }
  return wrap(message);
}

void Receiver::report(Stream& stream, wire::Report& report, double now) {
  const Peer& peer = peers_.at(stream.depacketizer.sender());
  stream.depacketizer.report(report, now);
  report.mutable_path()->set_header_intact(peer.header_intact);
  report.mutable_path()->set_highest_counter(peer.seen.highest());
  const SinkStatus status = stream.sink != nullptr ? stream.sink->status() : SinkStatus{};
  wire::Rendering& rendering = *report.mutable_rendering();
  rendering.set_starting(stream.sink == nullptr);
  rendering.set_needs_sources(status.needs_sources || status.wants_stems);
  rendering.set_only_for_stems(!status.needs_sources && status.wants_stems);
  rendering.set_revision(kDecoderRevision);
  rendering.set_takes_responses(status.takes_responses);
  rendering.set_lacks_bank(status.lacks_bank);
  if (status.playing) rendering.set_playing(status.playing->code());
  stream.responses.report(rendering);
}

std::string Receiver::wrap(const wire::Message& message) {
  return envelopes_.wrap(message,
                         static_cast<std::uint32_t>(std::llround(clock_.now() * kRtpClockRate)));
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
  if (current_) {
    current_->depacketizer.summarise(stats, clock_.now());
    stats.response_version = current_->last_switch.value_or(ResponseSwitch{}).version;
    stats.playing = current_->sink->status().playing;
    stats.site = current_->site.get(clock_.now());
  }
  stats.bitrate_kbps = byte_rate_.value() / 125;
  if (applicant_ || offered_) {
    stats.state = StreamState::kStarting;
  } else if (!stats.refusal.empty() && is_vacant()) {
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
