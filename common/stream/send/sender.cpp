#include "stream/send/sender.hpp"

#include <roomwire.pb.h>

#include <cmath>
#include <utility>

#include "stream/wire/announcement.hpp"

namespace roomwire {
namespace {

constexpr double kQueueSeconds = 1;
constexpr double kPlanInterval = 0.05;
constexpr double kNoticeInterval = 0.2;
/// While every decoder reports, the description only keeps the time of day fresh.
constexpr double kIdleDescriptionInterval = 2;
/// A start, a switch and an end are told more often, so that a loss hardly delays them.
constexpr double kUrgentInterval = 0.02;
constexpr int kEndNotices = 10;
/// A decoder that is going to report has done so by then.
constexpr double kFirstReportDue = 0.5;
/// Its tag and its length.
constexpr std::size_t kChunkOverhead = 3;

const StreamDescription& checked(const StreamDescription& stream) {
  check_describable(stream);
  return stream;
}

}  // namespace

Sender::Sender(const StreamDescription& stream, const CodingSettings& coding,
               const std::optional<SecretKey>& key, const Clock& clock, Send send)
    : stream_(checked(stream)),
      format_(choose_format(stream, coding)),
      may_lengthen_(!coding.frame_ms && std::ranges::none_of(stream.sources, &Source::moves)),
      clock_(clock),
      send_(std::move(send)),
      blocks_(static_cast<std::size_t>(kQueueSeconds * stream.sample_rate) / stream.block + 2,
              empty_block(stream)),
      knots_(stream, stream.block + format_.frame_size + format_.lookahead),
      framer_(stream, format_, [this](const Framer::Frame& frame) { send_frame(frame); }),
      coder_({.format = format_,
              .sample_rate = stream.sample_rate,
              .gains = stream.gains,
              .microphones = stream.ambience ? stream.microphones : 0,
              .fixed_source_rate = coding.bitrate_kbps.has_value(),
              .microphones_ahead = stream.microphones_ahead}),
      talkback_(format_, stream.sample_rate),
      packetizer_(stream, format_, knots_),
      envelopes_(key),
      reports_(envelopes_.id()),
      planner_(coding.redundancy, static_cast<double>(format_.frame_size) / stream.sample_rate,
               clock.now()),
      budget_(stream, format_, coding, coder_.fewest_bytes(), key.has_value()),
      started_at_(clock.now()) {}

Sender::Block Sender::empty_block(const StreamDescription& stream) {
  Block block{LaneBuffer(stream, stream.block)};
  for (const Source& source : stream.sources) {
    block.knots.emplace_back(source.moves ? most_knots(stream.motion, stream.block) : 0);
  }
  return block;
}

void Sender::push(const SentBlock& block, std::int64_t emitted, Trajectory& trajectory) {
  Block* slot = blocks_.vacancy();
  if (slot == nullptr) {
    dropped_blocks_.fetch_add(1, std::memory_order_relaxed);
    return;
  }
  slot->sound.assign(block);
  slot->emitted = emitted;
  const KnotRange range = knots_around(stream_.motion, emitted, stream_.block);
  for (std::size_t source = 0; source < stream_.sources.size(); ++source) {
    for (std::size_t i = 0; stream_.sources[source].moves && i < range.count; ++i) {
      slot->knots[source][i] = trajectory.at(source, range.first + static_cast<std::int64_t>(i));
    }
  }
  blocks_.push();
}

void Sender::poll() {
  const double now = clock_.now();
  if (now >= next_plan_) plan(now);
  // Sound goes first only when every decoder is known to be current. A new one needs the
  // description first, and an old one sees congestion only by the heartbeat.
  if (audience_.takes_compact) send_blocks();
  if (now >= next_notice_ && !done()) {
    const bool starting = now - started_at_ < kNoticeInterval && !audience_.all_present;
    const bool urgent = end_notices_left_ || starting || now < switched_until_;
    next_notice_ = now + (urgent ? kUrgentInterval : kNoticeInterval);
    end_notices_left_ ? send_end() : send_notices(now);
  }
  send_blocks();
}

void Sender::plan(double now) {
  next_plan_ = now + kPlanInterval;
  meter_.note(now, sent_);
  const bool was_present = audience_.all_present;
  audience_ = reports_.audience(expected_decoders_, now);
  if (was_present && !audience_.all_present && !end_notices_left_) next_notice_ = now;
  const std::size_t symbols = audience_.takes_parity ? packetizer_.most_parity_symbols() : 0;
  const auto coding_error = [this](const Fec& fec) {
    return coder_.forecast(budget_.sound_bytes_with(fec, audience_.limit));
  };
  budget_.plan(planner_.plan(now, {symbols, expected_decoders_.has_value(), coding_error}),
               audience_.limit);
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
    framer_.add(block->sound, block->emitted);
  }
}

void Sender::send_frame(const Framer::Frame& frame) {
  const double now = clock_.now();
  const bool unheard = !audience_.all_report && now - started_at_ > kFirstReportDue;
  const auto& [sources, microphones, residual, talkback, sources_required] = frame.sound;
  Packetizer::Frame coded{frame.index};
  if (stream_.talkback) coded.talkback = talkback_.code(talkback[0]);
  const FrameCoder::Sources need =
      sources_required ? FrameCoder::Sources::kRequired : audience_.sources;
  responses_.set_indispensable(need == FrameCoder::Sources::kRequired || !stream_.ambience);
  const Fec& fec = budget_.fec();
  coded.field =
      coder_.code(sources, microphones, residual,
                  {.bytes = budget_.open_frame(responses_.demand(unheard, budget_.rate(), now),
                                               coded.talkback.size()),
                   .sources = need,
                   .lossy = audience_.loses_frames,
                   .second_form = audience_.current,
                   .stems = audience_.wants_stems,
                   // FEC would have to wait longer for long frames, and more is lost with each.
                   .may_lengthen = may_lengthen_ && fec.overhead() == 0});
  std::size_t source_bytes = 0;
  for (const std::string& source : coded.field.sources) source_bytes += source.size();
  const std::size_t sound = source_bytes + coded.field.ambience.size() + coded.talkback.size();
  sent_.sources += source_bytes;
  sent_.ambience += coded.field.ambience.size();
  sent_.talkback += coded.talkback.size();

  std::vector<wire::Message> messages;
  sent_.fec += packetizer_.pack(std::move(coded), frame.waited, fec, audience_.current, messages);
  const std::size_t chunks = add_chunks(messages);
  std::size_t bytes = 0;
  for (const wire::Message& message : messages) bytes += transmit(message);
  budget_.spend(bytes - chunks);
  budget_.close_frame(sound, bytes - chunks);
}

/// Appends chunks of responses, and returns their bytes. A longer datagram arrives later on a
/// narrow link, so with compact headers they get a datagram of their own.
std::size_t Sender::add_chunks(std::vector<wire::Message>& messages) {
  std::size_t bytes = 0;
  for (wire::Chunk chunk; budget_.affords_chunk() && responses_.next(chunk, clock_.now());
       chunk.Clear()) {
    const std::size_t size = chunk.ByteSizeLong() + kChunkOverhead;
    const bool apart = bytes == 0 && audience_.takes_compact;
    if (apart || messages.empty() || messages.back().ByteSizeLong() + size > kLargestMessage)
      messages.emplace_back();
    *messages.back().add_chunks() = chunk;
    budget_.spend_on_chunk(size);
    bytes += size;
  }
  sent_.responses += bytes;
  return bytes;
}

void Sender::send_notices(double now) {
  wire::Message message;
  RoundTrip::stamp(*message.mutable_heartbeat(), now);
  reports_.echo(*message.mutable_heartbeat(), now);
  if (const std::optional<ResponseSwitch>& change = responses_.last_switch()) {
    message.mutable_response_switch()->set_version(change->version);
    message.mutable_response_switch()->set_sample(change->sample);
  }
  const double interval = audience_.all_present ? kIdleDescriptionInterval : kNoticeInterval / 2;
  if (now - described_at_ >= interval || now - started_at_ < kNoticeInterval) {
    described_at_ = now;
    send_description(message);
  } else {
    budget_.spend(transmit(message));
  }
  message.Clear();
  if (status_.write_if_due(*message.mutable_encoder_site(), now)) budget_.spend(transmit(message));
}

/// The first part joins what `message` holds.
void Sender::send_description(wire::Message& message) {
  std::size_t source = 0;
  std::size_t place = 0;
  do {
    source = describe(stream_, format_, source, *message.mutable_description());
    message.mutable_description()->set_unix_time(std::llround(clock_.time_of_day()));
    budget_.spend(transmit(message));
    message.Clear();
  } while (source < stream_.sources.size());
  // A decoder that reports has the whole description.
  while (!audience_.all_present && place < stream_.microphone_places.size()) {
    place = describe_places(stream_, place, *message.mutable_places());
    budget_.spend(transmit(message));
    message.Clear();
  }
}

void Sender::finish() {
  send_blocks();
  const Fec& fec = budget_.fec();
  framer_.add_silence(format_.lookahead +
                      (std::max(fec.span, fec.copies) + 1) * format_.frame_size);
  end_notices_left_ = kEndNotices;
  next_notice_ = 0;
  poll();
}

void Sender::send_end() {
  wire::Message message;
  message.mutable_end()->set_frame(framer_.next_frame());
  transmit(message);
  --*end_notices_left_;
}

std::size_t Sender::transmit(const wire::Message& message) {
  const double seconds =
      static_cast<double>(format_.start_of(framer_.next_frame() - 1)) / stream_.sample_rate;
  const std::string datagram =
      envelopes_.wrap(message, static_cast<std::uint32_t>(std::llround(seconds * kRtpClockRate)),
                      audience_.takes_compact && !message.has_description(), audience_.current);
  ++counts_.packets;
  sent_.all += datagram.size();
  send_(datagram);
  return datagram.size();
}

void Sender::receive(std::string_view datagram, double age) {
  const double now = clock_.now() - age;
  wire::Message message;
  const auto origin = envelopes_.unwrap(datagram, message, counts_.rejected);
  // Where anybody may listen, reports on other sites' streams come this way too.
  if (!origin || (!expected_decoders_ && !reports_.concerns_us(*origin, message))) return;
  const Listener* listener = reports_.hear(
      *origin, message, now, {125 * meter_.total_kbps(), budget_.full_rate()}, counts_.rejected);
  if (listener == nullptr || !message.has_report()) return;
  const wire::Report& report = message.report();
  if (listener->congestion.explains_loss(now)) {
    planner_.hear(now, 0, 0);
  } else {
    planner_.hear(now, report.has_path() ? report.path().mendable_loss() : report.loss(),
                  report.burst_s());
  }
  responses_.hear(report.rendering(), now,
                  listener->round_trip.milliseconds().value_or(0) / 1000 + listener->jitter);
  next_plan_ = std::min(next_plan_, now + kUrgentInterval / 2);
}

void Sender::publish(std::uint32_t version, std::string preview, std::string full) {
  responses_.publish(version, std::move(preview), std::move(full));
}

bool Sender::delivered(std::uint32_t version) const {
  return reports_.all_hold({version}, clock_.now()) &&
         (audience_.all_report || responses_.has_gone_round(version));
}

void Sender::switch_to(std::uint32_t version, std::int64_t emission_sample) {
  responses_.switch_to({version, emission_sample});
  if (end_notices_left_) return;
  next_notice_ = clock_.now();
  switched_until_ = next_notice_ + 4 * kUrgentInterval;
}

SenderStats Sender::stats() const {
  SenderStats stats = counts_;
  stats.codec = format_.codec;
  stats.bytes = sent_.all;
  stats.bitrate_kbps = meter_.total_kbps();
  stats.rates = meter_.rates();
  stats.budget_kbps = budget_.rate() / 125;
  stats.congested = budget_.rate() < budget_.full_rate();
  stats.redundancy = budget_.fec().copies;
  stats.parity = budget_.fec().parity();
  stats.coding = coder_.stats();
  stats.response_version = responses_.in_use();
  stats.codec_ms = format_.delay_ms(stream_.sample_rate);
  stats.dropped_blocks = dropped_blocks_.load(std::memory_order_relaxed);
  reports_.summarise(stats, clock_.now());
  return stats;
}

}  // namespace roomwire
