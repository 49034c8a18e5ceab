#include "stream/send/report_collector.hpp"

#include <roomwire.pb.h>

namespace roomwire {
namespace {

constexpr std::size_t kMostDecoders = 1024;
constexpr std::size_t kMostEchoes = 8;
constexpr std::size_t kMostListed = 16;
/// A decoder that has said nothing for this long has left.
constexpr double kPatience = 3;
/// Three reports.
constexpr double kMoment = 0.35;
/// Without a Path, there is only the mean loss of the last two seconds.
constexpr double kLossLag = 1;
constexpr double kAudibleLoss = 0.005;

bool is_sane(const wire::Report& report) {
  const auto up_to = [](float value, float most) { return value >= 0 && value <= most; };
  const wire::Rendering& rendering = report.rendering();
  return up_to(report.loss(), 1) && up_to(report.residual_loss(), 1) &&
         up_to(report.burst_s(), 60) && up_to(report.jitter_s(), 60) &&
         up_to(report.path().queue_s(), 60) && up_to(report.path().mendable_loss(), 1) &&
         std::max({rendering.held_size(), rendering.rejected_size(), rendering.missing_size()}) <=
             16;
}

std::set<ResponseId> ids_of(const auto& codes) {
  std::set<ResponseId> ids;
  for (const std::uint64_t code : codes) ids.insert(ResponseId::from_code(code));
  return ids;
}

void take_rendering(const wire::Rendering& rendering, Listener& listener) {
  listener.starting = rendering.starting();
  listener.current = rendering.revision() >= kDecoderRevision;
  listener.needs_sources = rendering.needs_sources() && !rendering.only_for_stems();
  listener.wants_stems = rendering.only_for_stems();
  listener.takes_responses = rendering.takes_responses();
  listener.playing.reset();
  if (rendering.has_playing()) listener.playing = ResponseId::from_code(rendering.playing());
  listener.held = ids_of(rendering.held());
  listener.rejected = ids_of(rendering.rejected());
}

CongestionController::Sample path_of(const wire::Report& report, const Listener& listener,
                                     double sent_rate) {
  const double time = static_cast<double>(report.heartbeat().stamp_us()) / 1e6;
  const wire::Path& path = report.path();
  if (report.has_path()) {
    return {time, path.queue_s(), static_cast<double>(path.bytes()),
            static_cast<double>(path.packets()), static_cast<double>(path.highest_counter())};
  }
  // One round trip is a noisy measure, so what jitter could explain is left out.
  const double queue = listener.round_trip.excess() - std::min(2 * listener.jitter, 0.02);
  const CongestionController::Sample& last = listener.path;
  const double sent = sent_rate * std::clamp(time - last.time, 0.0, 1.0);
  const double received = sent * (1 - listener.loss);
  return {time, std::max(queue, 0.0), last.received_bytes + received,
          last.received_packets + received, last.sent_packets + sent};
}

}  // namespace

bool ReportCollector::concerns_us(Envelopes::Origin origin, const wire::Message& message) const {
  if (message.has_decoder_site()) return listeners_.contains(origin.sender);
  return message.report().stream() == stream_ || message.refusal().stream() == stream_;
}

const Listener* ReportCollector::hear(Envelopes::Origin origin, const wire::Message& message,
                                      double now, Rates rates, Rejections& rejected) {
  const bool known = listeners_.contains(origin.sender);
  if (!is_sane(message.report()) || !concerns_us(origin, message)) {
    ++(is_sane(message.report()) ? rejected.other_sender : rejected.malformed);
    return nullptr;
  }
  if (listeners_.size() == kMostDecoders && !known) {
    listeners_.erase(std::ranges::min_element(
        listeners_, {}, [](const auto& entry) { return entry.second.heard_at; }));
  }
  Listener& listener = listeners_[origin.sender];
  if (origin.counter <= listener.counter) {
    ++rejected.replayed;
    return nullptr;
  }
  listener.counter = origin.counter;
  if (message.has_decoder_site()) {
    listener.site.hear(message.decoder_site(), now);
    return &listener;
  }
  listener.heard_at = now;
  listener.refusal = printable(message.refusal().reason(), kLongestRemark);
  if (message.has_report()) take(message.report(), now, rates, listener);
  return &listener;
}

void ReportCollector::take(const wire::Report& report, double now, Rates rates,
                           Listener& listener) const {
  listener.loss = report.loss();
  listener.residual_loss = report.residual_loss();
  listener.jitter = report.jitter_s();
  listener.round_trip.hear(report.heartbeat(), stream_, now);
  listener.header_intact = report.path().header_intact();
  listener.sources_only = !report.has_rendering();
  if (report.has_rendering()) take_rendering(report.rendering(), listener);
  listener.path = path_of(report, listener, rates.sent);
  listener.congestion.hear(
      now, listener.path, rates.budget,
      listener.round_trip.milliseconds().value_or(0) / 1000 + (report.has_path() ? 0 : kLossLag));
}

void ReportCollector::echo(wire::Heartbeat& heartbeat, double now) {
  std::multimap<double, std::uint64_t> waiting;
  for (const auto& [id, listener] : listeners_) {
    if (now - listener.heard_at < kPatience) waiting.emplace(listener.echoed_at, id);
  }
  for (const auto& [echoed_at, id] : waiting) {
    if (heartbeat.echoes_size() == kMostEchoes) break;
    listeners_[id].round_trip.echo(heartbeat, id, now);
    listeners_[id].echoed_at = now;
  }
}

std::vector<const Listener*> ReportCollector::playing(double now) const {
  std::vector<const Listener*> found;
  for (const auto& [id, listener] : listeners_) {
    if (now - listener.heard_at < kPatience && listener.refusal.empty()) found.push_back(&listener);
  }
  return found;
}

Audience ReportCollector::audience(std::optional<std::size_t> expected, double now) const {
  const std::vector<const Listener*> listeners = playing(now);
  const auto count = [&](auto holds) {
    return static_cast<std::size_t>(
        std::ranges::count_if(listeners, [&](const Listener* each) { return holds(*each); }));
  };
  const std::size_t needed = std::max<std::size_t>(expected.value_or(SIZE_MAX), 1);
  Audience audience;
  audience.all_report = listeners.size() >= needed;
  audience.all_present = count([&](auto& each) { return now - each.heard_at < kMoment; }) >= needed;
  audience.takes_compact =
      audience.all_present && count([](auto& each) { return !each.header_intact; }) == 0;
  audience.takes_parity =
      audience.all_report && count([](auto& each) { return each.sources_only; }) == 0;
  audience.loses_frames = count([](auto& each) { return each.residual_loss > kAudibleLoss; }) > 0;
  audience.current = audience.all_report && count([](auto& each) { return !each.current; }) == 0;
  audience.wants_stems = count([](auto& each) { return each.wants_stems; }) > 0;
  if (audience.all_report && (audience.current || !audience.wants_stems) &&
      count([](auto& each) { return each.needs_sources; }) == 0) {
    // The residual does not make up for what a preview lacks.
    const bool all_render =
        count([](auto& each) { return !each.playing || each.playing->preview; }) == 0;
    audience.sources = all_render ? FrameCoder::Sources::kOptional : FrameCoder::Sources::kUnwanted;
  }
  for (const Listener* listener : listeners) {
    const std::optional<double> limit = listener->congestion.limit();
    if (limit) audience.limit = std::min(*limit, audience.limit.value_or(*limit));
  }
  return audience;
}

bool ReportCollector::all_hold(ResponseId id, double now) const {
  return std::ranges::all_of(playing(now), [&](const Listener* listener) {
    return !listener->starting && (!listener->takes_responses || listener->held.contains(id));
  });
}

void ReportCollector::summarise(SenderStats& stats, double now) const {
  for (const auto& [id, listener] : listeners_) {
    const double quiet = now - listener.heard_at;
    stats.since_report_s = std::min(quiet, stats.since_report_s.value_or(quiet));
    if (quiet >= kPatience) continue;
    const bool refuses = !listener.refusal.empty();
    stats.listeners.insert(
        refuses ? stats.listeners.begin() : stats.listeners.end(),
        {.refusal = listener.refusal,
         .sources_only = listener.sources_only && !refuses,
         .starting = listener.starting,
         .playing = listener.playing,
         .rejects_responses =
             !listener.rejected.empty() &&
             (listener.held.empty() || *listener.rejected.rbegin() > *listener.held.rbegin()),
         .site = listener.site.get(now)});
    if (stats.listeners.size() > kMostListed) stats.listeners.pop_back();
  }
  for (const Listener* listener : playing(now)) {
    ++stats.decoders;
    stats.loss = std::max(stats.loss, listener->loss);
    stats.residual_loss = std::max(stats.residual_loss, listener->residual_loss);
    stats.jitter_ms = std::max(stats.jitter_ms, 1000 * listener->jitter);
    stats.round_trip_ms = std::max(stats.round_trip_ms, listener->round_trip.milliseconds());
  }
}

}  // namespace roomwire
