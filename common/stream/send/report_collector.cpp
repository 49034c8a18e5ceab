#include "stream/send/report_collector.hpp"

#include <roomwire.pb.h>

namespace roomwire {
namespace {

constexpr std::size_t kMostDecoders = 1024;
constexpr std::size_t kMostEchoes = 8;
/// A decoder that has said nothing for this long has left.
constexpr double kPatience = 3;

bool is_sane(const wire::Report& report) {
  const auto up_to = [](float value, float most) { return value >= 0 && value <= most; };
  return up_to(report.loss(), 1) && up_to(report.residual_loss(), 1) &&
         up_to(report.burst_s(), 60) && up_to(report.jitter_s(), 60);
}

}  // namespace

bool ReportCollector::hear(Envelopes::Origin origin, const wire::Report& report, double now,
                           Rejections& rejected) {
  if (!is_sane(report) || report.stream() != stream_) {
    ++(is_sane(report) ? rejected.other_sender : rejected.malformed);
    return false;
  }
  if (decoders_.size() == kMostDecoders && !decoders_.contains(origin.sender)) {
    decoders_.erase(std::ranges::min_element(
        decoders_, {}, [](const auto& entry) { return entry.second.heard_at; }));
  }
  Decoder& decoder = decoders_[origin.sender];
  if (origin.counter <= decoder.counter) {
    ++rejected.replayed;
    return false;
  }
  decoder.counter = origin.counter;
  decoder.heard_at = now;
  decoder.loss = report.loss();
  decoder.residual_loss = report.residual_loss();
  decoder.jitter = report.jitter_s();
  decoder.round_trip.hear(report.heartbeat(), stream_, now);
  return true;
}

void ReportCollector::echo(wire::Heartbeat& heartbeat, double now) {
  std::multimap<double, std::uint64_t> waiting;
  for (const auto& [id, decoder] : decoders_) {
    if (now - decoder.heard_at < kPatience) waiting.emplace(decoder.echoed_at, id);
  }
  for (const auto& [echoed_at, id] : waiting) {
    if (heartbeat.echoes_size() == kMostEchoes) break;
    decoders_[id].round_trip.echo(heartbeat, id, now);
    decoders_[id].echoed_at = now;
  }
}

void ReportCollector::summarise(SenderStats& stats, double now) const {
  for (const auto& [id, decoder] : decoders_) {
    const double quiet = now - decoder.heard_at;
    stats.since_report_s = std::min(quiet, stats.since_report_s.value_or(quiet));
    if (quiet >= kPatience) continue;
    ++stats.decoders;
    stats.loss = std::max(stats.loss, decoder.loss);
    stats.residual_loss = std::max(stats.residual_loss, decoder.residual_loss);
    stats.jitter_ms = std::max(stats.jitter_ms, 1000 * decoder.jitter);
    stats.round_trip_ms = std::max(stats.round_trip_ms, decoder.round_trip.milliseconds());
  }
}

}  // namespace roomwire
