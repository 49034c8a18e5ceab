#include "monitor/summary.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "monitor/field_quality.hpp"
#include "monitor/sides.hpp"

namespace roomwire {
namespace {

std::string round_trip(std::optional<double> ms) {
  return ms ? fmt::format(", round trip {:.1f} ms", *ms) : "";
}

std::string loss(double before, double after) {
  return fmt::format("loss {:.1f}% ({:.2f}% concealed)", 100 * before, 100 * after);
}

std::string link_status(const SenderStats& link) {
  const std::string rate =
      fmt::format("sending {:.0f} kb/s{}", link.bitrate_kbps, link.congested ? " (congested)" : "");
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

std::string in_decibels(std::string_view name, std::optional<double> db) {
  return db ? fmt::format(", {} {:.0f} dB", name, *db) : "";
}

std::string room_status(const Snapshot& snapshot) {
  std::string text = in_decibels("fit", snapshot.extraction.fit_db) +
                     in_decibels("field SNR", field_snr_db(snapshot));
  if (const LearningStats& learning = snapshot.learning; learning.state != LearningState::kOff) {
    text += fmt::format(", learner {} (version {})", name_of(learning.state), learning.version);
  }
  return text;
}

std::string channels_line(const Snapshot& snapshot) {
  const std::size_t count = snapshot.channels.size();
  if (!plays(snapshot)) return fmt::format("{} microphones from", count);
  if (!sends(snapshot)) return fmt::format("{} loudspeakers on", count);
  return fmt::format("{} microphones and {} loudspeakers on", count, snapshot.loudspeakers.size());
}

std::string activity_of(const Snapshot& snapshot) {
  if (!snapshot.audio.running) return "its audio device has stopped";
  if (snapshot.echo && snapshot.echo->state == EchoState::kSoundCheck)
    return "running a sound check";
  const bool playing = std::ranges::any_of(snapshot.streams, [](const StreamStats& stream) {
    const auto* link = std::get_if<ReceiverStats>(&stream.link);
    return link != nullptr && link->state == StreamState::kPlaying;
  });
  if (sends(snapshot)) return playing ? "sending and playing" : "sending";
  return playing ? "playing" : "waiting";
}

std::string site_state(const Snapshot& snapshot) {
  const std::string state = activity_of(snapshot);
  // Those who are recorded should know. Their pages look for this ending.
  return snapshot.recording && snapshot.recording->failure.empty() ? state + ", and recording"
                                                                   : state;
}

}  // namespace

std::vector<std::string> summary_lines(const Snapshot& snapshot) {
  const AudioStats& audio = snapshot.audio;
  if (audio.device.empty()) return {};
  std::vector<std::string> lines{fmt::format("{} '{}' at {} Hz, in blocks of {}",
                                             channels_line(snapshot), audio.device,
                                             audio.sample_rate, audio.block)};
  for (const StreamStats& stream : snapshot.streams) {
    if (!stream.sources.empty()) lines.push_back(sources_line(stream));
    const std::string which = snapshot.streams.size() > 1 ? stream.name + ": " : "";
    lines.push_back(which + "this site's " + latency_line(stream));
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
  const bool sent = std::holds_alternative<SenderStats>(stream.link);
  for (const ChannelStats& channel : sent ? microphones_of(snapshot) : loudspeakers_of(snapshot)) {
    peak_db = std::max(peak_db, channel.level.peak_db);
  }
  const auto removed_db = snapshot.echo ? snapshot.echo->paths.removed_db : std::nullopt;
  const Load& load = snapshot.audio.load;
  return fmt::format(
      "{}: {} | peak {:.0f} dBFS{} | load {:.0f}% (p99 {:.0f}%), dropouts {}", stream.name,
      std::visit([](const auto& link) { return link_status(link); }, stream.link), peak_db,
      sent ? room_status(snapshot) : in_decibels("echo removed", removed_db), 100 * load.median,
      100 * load.p99, snapshot.audio.dropouts);
}

SiteStatus site_status(const Snapshot& snapshot, const std::vector<Warning>& warnings) {
  // The far site has these from the link itself; and its own warnings must not come back to it.
  constexpr std::array kKnownThere{"far_site", "far_refusal", "stream_refused", "concealment",
                                   "packet_loss"};
  SiteStatus status{site_state(snapshot)};
  for (const Warning& warning : warnings) {
    if (std::ranges::count(kKnownThere, warning.kind) == 0)
      status.warnings.push_back(warning.message);
  }
  return status;
}

}  // namespace roomwire
