#include "stream/receive/depacketizer.hpp"

#include <roomwire.pb.h>

#include <cmath>
#include <utility>

namespace roomwire {
namespace {

/// Jitter is the third-worst tenth of a second in this many seconds, so a lone spike is not jitter.
constexpr double kJitterMemory = 20;
constexpr std::size_t kIgnoredSpikes = 2;
constexpr double kJitterHeadroom = 1.1;
constexpr double kDepthMargin = 1e-3;
constexpr double kStalledAfter = 0.25;

/// Years of frames, and few enough that their samples are exact in a double.
bool is_plausible(std::int64_t frame) {
  constexpr std::int64_t kMost = std::int64_t{1} << 40;
  return frame > -kMost && frame < kMost;
}

}  // namespace

Depacketizer::Depacketizer(std::uint64_t sender, const StreamDescription& stream,
                           const Format& format, const BufferSettings& buffer, std::size_t block)
    : sender_(sender),
      stream_(stream),
      format_(format),
      shallowest_(buffer.fixed_ms.value_or(buffer.min_ms) / 1000),
      deepest_(std::max(shallowest_, buffer.fixed_ms.value_or(buffer.max_ms) / 1000)),
      playout_(stream, format, block, deepest_),
      queued_(stream.sources.size(), std::vector<Queued>(playout_.capacity())),
      lateness_(kJitterMemory) {}

bool Depacketizer::receive(const wire::Message& message, std::uint64_t self, double now) {
  if (!is_valid(message.sound()) || !is_plausible(message.end().frame())) return false;
  if (message.has_heartbeat()) round_trip_.hear(message.heartbeat(), self, now);
  if (message.has_end()) end_frame_ = message.end().frame();
  const wire::Sound& sound = message.sound();
  for (const wire::Run& run : sound.runs()) queue(run, sound.frame() - run.age());
  if (sound.has_waited()) time(sound, now);
  publish_timing();
  return true;
}

bool Depacketizer::is_valid(const wire::Sound& sound) const {
  return is_plausible(sound.frame()) && sound.span() <= kLongestSpan &&
         std::ranges::all_of(sound.runs(), [&](const wire::Run& run) {
           return is_valid(run, sound.frame() - run.age());
         });
}

bool Depacketizer::is_valid(const wire::Run& run, std::int64_t frame) const {
  std::size_t source = run.first_source();
  if (run.age() > kLongestSpan || source + run.audio().size() > stream_.sources.size())
    return false;
  std::size_t knots = 0;
  for (const std::string& audio : run.audio()) {
    if (audio.size() > format_.frame_bytes) return false;
    knots += knots_in(frame, source++);
  }
  return std::cmp_equal(run.knots().size(), 3 * knots) &&
         std::ranges::all_of(run.knots(), [](float metres) { return std::abs(metres) <= 1e6F; });
}

std::size_t Depacketizer::knots_in(std::int64_t frame, std::size_t source) const {
  if (!stream_.sources[source].moves) return 0;
  return knots_around(stream_.motion, format_.start_of(frame), format_.frame_size).count;
}

void Depacketizer::queue(const wire::Run& run, std::int64_t frame) {
  const bool original = run.age() == 0;
  const float* next_knot = run.knots().data();
  for (int i = 0; i < run.audio_size(); ++i) {
    const std::size_t source = run.first_source() + static_cast<std::size_t>(i);
    const std::span knots(next_knot, 3 * knots_in(frame, source));
    next_knot += knots.size();
    Queued& queued = queued_[source][ring_index(frame, playout_.capacity())];
    Playout::CodedFrame* coded = playout_.coded_frames().vacancy();
    if (coded == nullptr || (queued.frame == frame && (queued.original || !original))) continue;
    queued = {frame, original};
    coded->frame = frame;
    coded->source = source;
    coded->original = original;
    coded->audio.assign(run.audio(i));
    for (std::size_t at = 0; at < knots.size(); at += 3) {
      coded->knots[at / 3] = {knots[at], knots[at + 1], knots[at + 2]};
    }
    playout_.coded_frames().push();
  }
}

void Depacketizer::time(const wire::Sound& sound, double now) {
  timed_at_ = now;
  copies_ = sound.copies();
  span_ = sound.span();
  const double captured =
      static_cast<double>(sound.frame() + 1) * static_cast<double>(format_.frame_size) +
      sound.waited();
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

void Depacketizer::report(wire::Report& report, double now) const {
  report.set_stream(sender_);
  report.set_loss(static_cast<float>(loss_.share()));
  report.set_residual_loss(static_cast<float>(std::min(residual_loss_.value(), 1.0)));
  report.set_burst_s(static_cast<float>(loss_.burst()));
  report.set_jitter_s(static_cast<float>(jitter_));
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
  stats.round_trip_ms = round_trip_.milliseconds();
  if (timed_at_) stats.since_packet_s = now - *timed_at_;
  stats.latency.capture_ms = stream_.capture_ms;
  stats.latency.extraction_ms = stream_.extraction_ms;
  stats.latency.codec_ms = format_.delay_ms(stream_.sample_rate);
  stats.latency.network_ms = stats.round_trip_ms.value_or(0) / 2;
}

}  // namespace roomwire
