#include "stream/receive/depacketizer.hpp"

#include <roomwire.pb.h>
#include "stream/wire/opus_channel.hpp"
#include "stream/wire/packed_sound.hpp"

#include <cmath>
#include <utility>

namespace roomwire {
namespace {

/// Jitter is how late packets have been over this many seconds, leaving out the worst few spikes.
constexpr double kJitterMemory = 20;
constexpr std::size_t kIgnoredSpikes = 2;
constexpr double kJitterHeadroom = 1.1;
constexpr double kDepthMargin = 1e-3;
constexpr double kStalledAfter = 0.25;
constexpr double kLongestQueue = 10;
/// One loss among the first few packets would call for the heaviest FEC, which then stays for long.
constexpr double kPacketsToJudgeLoss = 80;

/// Years of frames, and few enough that their samples are exact in a double.
bool is_plausible(std::int64_t frame) {
  constexpr std::int64_t kMost = std::int64_t{1} << 40;
  return frame > -kMost && frame < kMost;
}

}  // namespace

Depacketizer::Depacketizer(std::uint64_t sender, const StreamDescription& stream,
                           const Format& format, const BufferSettings& buffer, const Pace& pace)
    : sender_(sender),
      stream_(stream),
      format_(format),
      layout_(stream),
      shallowest_(buffer.fixed_ms.value_or(buffer.min_ms) / 1000),
      deepest_(std::max(shallowest_, buffer.fixed_ms.value_or(buffer.max_ms) / 1000)),
      playout_(stream, format, pace, deepest_),
      queued_(layout_.lanes(), std::vector<Queued>(playout_.capacity())),
      ambience_(playout_.capacity()),
      lateness_(kJitterMemory),
      silent_packet_(opus_packet(format, format.frame_size, {}, {})) {}

bool Depacketizer::receive(const wire::Message& message, std::size_t bytes, std::uint64_t self,
                           double now) {
  wire::Sound in_part;
  if (message.has_part() &&
      !(ParityDecoder::is_valid(message.part()) && parse_sound(message.part().sound(), in_part))) {
    return false;
  }
  const wire::Sound& sound = message.has_part() ? in_part : message.sound();
  if (!is_valid(sound) || !is_plausible(message.end().frame())) return false;
  ++packets_;
  bytes_ += bytes;
  if (message.has_heartbeat()) round_trip_.hear(message.heartbeat(), self, now);
  if (message.has_end()) end_frame_ = message.end().frame();
  queue(sound, false);
  if (message.has_part()) recover(message.part());
  if (sound.has_waited()) {
    parity_symbols_ = message.part().symbols();
    time(sound, now);
  }
  publish_timing();
  return true;
}

void Depacketizer::recover(const wire::Part& part) {
  for (const std::string& bytes : parity_.add(part)) {
    wire::Sound sound;
    if (parse_sound(bytes, sound) && is_valid(sound)) queue(sound, true);
  }
}

bool Depacketizer::is_valid(const wire::Sound& sound) const {
  return is_plausible(sound.frame()) && sound.span() <= kLongestSpan &&
         sound.silent_frames() <= most_silent_frames() &&
         std::ranges::all_of(sound.runs(), [&](const wire::Run& run) {
           return is_valid(run, sound.frame() - run.age());
         });
}

/// Sources that move need their knots in every frame.
std::size_t Depacketizer::most_silent_frames() const {
  const bool possible = format_.codec == Codec::kOpus &&
                        format_.frame_bytes >= kSilentPacketBytes &&
                        std::ranges::none_of(stream_.sources, &Source::moves);
  return possible ? framing_of(format_).longest_frame() / format_.frame_size : 0;
}

bool Depacketizer::is_valid(const wire::Run& run, std::int64_t frame) const {
  std::size_t source = run.first_source();
  if (run.age() > kLongestSpan || source + run.audio().size() > layout_.sources ||
      run.talkback().size() > layout_.talkbacks * format_.frame_bytes || !has_valid_ambience(run)) {
    return false;
  }
  std::size_t knots = 0;
  for (const std::string& audio : run.audio()) {
    if (audio.size() > format_.frame_bytes) return false;
    knots += knots_in(frame, source++);
  }
  return std::cmp_equal(run.knots().size(), 3 * knots) &&
         std::ranges::all_of(run.knots(), [](float metres) { return std::abs(metres) <= 1e6F; });
}

bool Depacketizer::has_valid_ambience(const wire::Run& run) const {
  if (!run.has_ambience()) return true;
  const std::size_t end = run.ambience_offset() + run.ambience().size();
  const std::size_t size = run.ambience_size() > 0 ? run.ambience_size() : run.ambience().size();
  return stream_.ambience && size <= most_ambience_bytes(format_, layout_.microphones) &&
         end <= size && run.ambience_offset() % kFragmentUnit == 0 &&
         (end == size || end % kFragmentUnit == 0);
}

std::size_t Depacketizer::knots_in(std::int64_t frame, std::size_t source) const {
  if (!stream_.sources[source].moves) return 0;
  return knots_around(stream_.motion, format_.start_of(frame), format_.frame_size).count;
}

void Depacketizer::queue(const wire::Sound& sound, bool recovered) {
  for (const wire::Run& run : sound.runs()) {
    queue(run, sound.frame() - run.age(), run.age() == 0 && !recovered);
  }
  for (std::int64_t later = 0; later < sound.silent_frames(); ++later) {
    for (std::size_t source = 0; source < layout_.sources; ++source) {
      queue(source, sound.frame() + later, !recovered, silent_packet_);
    }
  }
}

void Depacketizer::queue(const wire::Run& run, std::int64_t frame, bool original) {
  const float* next_knot = run.knots().data();
  std::size_t source = run.first_source();
  for (const std::string& audio : run.audio()) {
    const std::span knots(next_knot, 3 * knots_in(frame, source));
    next_knot += knots.size();
    queue(source++, frame, original, audio, knots);
  }
  if (!run.talkback().empty()) queue(layout_.talkback(), frame, original, run.talkback());
  if (!run.has_ambience()) return;
  const std::optional<std::string_view> whole =
      run.ambience_size() == 0
          ? std::string_view(run.ambience())
          : ambience_.add(frame, run.ambience_size(), run.ambience_offset(), run.ambience());
  if (whole) queue(layout_.ambience(), frame, original, *whole);
}

void Depacketizer::queue(std::size_t lane, std::int64_t frame, bool original,
                         std::string_view audio, std::span<const float> knots) {
  Queued& queued = queued_[lane][ring_index(frame, playout_.capacity())];
  Playout::CodedFrame* coded = playout_.queue_of(lane).vacancy();
  if (coded == nullptr || (queued.frame == frame && (queued.original || !original))) return;
  queued = {frame, original};
  coded->frame = frame;
  coded->lane = lane;
  coded->original = original;
  coded->audio.assign(audio);
  for (std::size_t at = 0; at < knots.size(); at += 3) {
    coded->knots[at / 3] = {knots[at], knots[at + 1], knots[at + 2]};
  }
  playout_.queue_of(lane).push();
}

void Depacketizer::time(const wire::Sound& sound, double now) {
  timed_at_ = now;
  copies_ = sound.copies();
  span_ = sound.span();
  const double captured =
      static_cast<double>(sound.frame() + 1) * static_cast<double>(format_.frame_size) +
      sound.waited();
  queue_meter_.observe(now - captured / stream_.sample_rate);
  const std::optional<double> lateness = arrivals_.observe(now, captured / stream_.sample_rate);
  // What is far later than the deepest buffer is an outage, which no depth would help.
  if (!lateness || *lateness > std::max(2 * deepest_, kStalledAfter)) return;
  lateness_.note(now, *lateness);
  jitter_ = lateness_.largest(std::min(kIgnoredSpikes, lateness_.count() / 2));
}

double Depacketizer::target_depth() const {
  const double last_copy = static_cast<double>(span_ * format_.frame_size) / stream_.sample_rate;
  return std::clamp(kJitterHeadroom * jitter_ + last_copy + kDepthMargin, shallowest_, deepest_);
}

void Depacketizer::publish_timing() {
  Playout::Timing* timing = playout_.timings().vacancy();
  if (timing == nullptr || !timed_at_) return;
  *timing = {arrivals_.line(), jitter_, target_depth(), end_frame_};
  playout_.timings().push();
}

void Depacketizer::measure(double now, const ReplayWindow& seen) {
  loss_.update(now, seen, 0.04 + 2 * jitter_);
  ReceiverStats counts;
  playout_.summarise(counts);
  residual_loss_.note(now, static_cast<double>(counts.concealed_frames),
                      static_cast<double>(counts.frames));
  publish_timing();
}

void Depacketizer::report(wire::Report& report, double now) {
  report.set_stream(sender_);
  report.set_loss(static_cast<float>(loss_.share()));
  report.set_residual_loss(static_cast<float>(std::min(residual_loss_.value(), 1.0)));
  report.set_burst_s(static_cast<float>(loss_.burst()));
  report.set_jitter_s(static_cast<float>(jitter_));
  wire::Path& path = *report.mutable_path();
  path.set_bytes(bytes_);
  path.set_packets(packets_);
  path.set_queue_s(
      static_cast<float>(std::min(queue_meter_.take(now, arrivals_.line().slope), kLongestQueue)));
  const double trust = std::min(static_cast<double>(packets_) / kPacketsToJudgeLoss, 1.0);
  path.set_mendable_loss(static_cast<float>(trust * std::min(loss_.mendable_share(), 1.0)));
  RoundTrip::stamp(*report.mutable_heartbeat(), now);
  round_trip_.echo(*report.mutable_heartbeat(), sender_, now);
}

StreamState Depacketizer::state(double now) const {
  if (end_frame_ && (playout_.played_out() || !timed_at_)) return StreamState::kEnded;
  if (!timed_at_) return StreamState::kStarting;
  if (playout_.sounding()) return StreamState::kPlaying;
  const double block = static_cast<double>(stream_.block) / stream_.sample_rate;
  return now - *timed_at_ > kStalledAfter + block ? StreamState::kStalled : StreamState::kStarting;
}

void Depacketizer::summarise(ReceiverStats& stats, double now) const {
  playout_.summarise(stats);
  stats.state = state(now);
  stats.codec = format_.codec;
  stats.lost_packets += loss_.lost();
  stats.loss = loss_.share();
  stats.residual_loss = residual_loss_.value();
  stats.jitter_ms = 1000 * jitter_;
  stats.target_depth_ms = 1000 * target_depth();
  stats.redundancy = copies_;
  stats.parity = static_cast<double>(parity_symbols_) / kSymbolsInPart;
  stats.round_trip_ms = round_trip_.milliseconds();
  if (timed_at_) stats.since_packet_s = now - *timed_at_;
  stats.latency.capture_ms = stream_.capture_ms;
  stats.latency.extraction_ms = stream_.extraction_ms;
  stats.latency.codec_ms = format_.delay_ms(stream_.sample_rate);
  stats.latency.network_ms = stats.round_trip_ms.value_or(0) / 2;
}

}  // namespace roomwire
