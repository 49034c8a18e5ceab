#include "monitor/summary.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace roomwire {
namespace {

std::string round_trip(std::optional<double> ms) {
  return ms ? fmt::format(", round trip {:.1f} ms", *ms) : "";
}

std::string loss(double before, double after) {
  return fmt::format("loss {:.1f}% ({:.2f}% concealed)", 100 * before, 100 * after);
}

std::string link_status(const SenderStats& link) {
  const std::string rate = fmt::format("sending {:.0f} kb/s", link.bitrate_kbps);
  if (link.decoders == 0) return rate + ", no decoder answers";
  return fmt::format("{} to {} decoder{}, {}{}", rate, link.decoders, link.decoders == 1 ? "" : "s",
                     loss(link.loss, link.residual_loss), round_trip(link.round_trip_ms));
}

std::string link_status(const ReceiverStats& link) {
  if (link.state != StreamState::kPlaying) return std::string(name_of(link.state));
  return fmt::format(
      "playing {:.0f} kb/s, {}, jitter {:.1f} ms, buffer {:.1f} ms, drift {:+.0f} ppm{}",
      link.bitrate_kbps, loss(link.loss, link.residual_loss), link.jitter_ms, link.depth_ms,
      link.drift_ppm, round_trip(link.round_trip_ms));
}

std::string sources_line(const StreamStats& stream) {
  std::vector<std::string> parts;
  for (const SourceStats& source : stream.sources) {
    parts.push_back(fmt::format(
        "'{}' {} ({:.2f}, {:.2f}, {:.2f}){}", source.name, source.moves ? "moving from" : "at",
        source.position.x, source.position.y, source.position.z, source.muted ? " muted" : ""));
  }
  return fmt::format("sources of '{}': {}", stream.name, fmt::join(parts, ", "));
}

}  // namespace

std::vector<std::string> summary_lines(const Snapshot& snapshot) {
  const AudioStats& audio = snapshot.audio;
  std::vector<std::string> lines{
      fmt::format("{} {} '{}' at {} Hz, in blocks of {}", snapshot.channels.size(),
                  snapshot.is_encoder() ? "microphones from" : "loudspeakers on", audio.device,
                  audio.sample_rate, audio.block)};
  for (const StreamStats& stream : snapshot.streams) {
    if (!stream.sources.empty()) lines.push_back(sources_line(stream));
    lines.push_back("this site's " + latency_line(stream));
  }
  return lines;
}

std::string latency_line(const StreamStats& stream) {
  std::vector<std::string> parts;
  for (const auto& [name, ms] : stream.latency) {
    if (ms != 0) parts.push_back(fmt::format("{} {:.1f}", name, ms));
  }
  return fmt::format("latency {:.1f} ms{}{}", stream.latency_ms(), parts.empty() ? "" : " = ",
                     fmt::join(parts, " + "));
}

std::string status_line(const Snapshot& snapshot, const StreamStats& stream) {
  double peak_db = Level::kFloorDb;
  for (const ChannelStats& channel : snapshot.channels) {
    peak_db = std::max(peak_db, channel.level.peak_db);
  }
  const std::optional<double> fit_db = snapshot.extraction.fit_db;
  const Load& load = snapshot.audio.load;
  return fmt::format("{}: {} | peak {:.0f} dBFS{} | load {:.0f}% (p99 {:.0f}%), dropouts {}",
                     stream.name,
                     std::visit([](const auto& link) { return link_status(link); }, stream.link),
                     peak_db, fit_db ? fmt::format(", fit {:.0f} dB", *fit_db) : "",
                     100 * load.median, 100 * load.p99, snapshot.audio.dropouts);
}

}  // namespace roomwire
