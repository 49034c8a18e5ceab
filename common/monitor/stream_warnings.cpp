#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "monitor/rules.hpp"
#include "monitor/sides.hpp"

namespace roomwire {
namespace {

constexpr double kSensorPatienceSeconds = 1;
constexpr double kReportPatienceSeconds = 3;
constexpr double kAudibleConcealment = 0.002;
/// From here on FEC costs much of the budget, and a little more loss will be heard.
constexpr double kHeavyLoss = 0.03;

void check_sensor(const SensorStats& now, const SensorStats& before, const Findings& found) {
  if (!now.may_rest && now.age_s.value_or(INFINITY) > kSensorPatienceSeconds) {
    found.warn("sensor_silent",
               now.age_s
                   ? fmt::format("no position for '{}' for {:.0f} s", found.subject, *now.age_s)
                   : fmt::format("no position for '{}' yet", found.subject),
               "It stays where it was. Check the tracker, its port and the allowed senders.");
  }
  if (now.outside > before.outside) {
    found.warn("outside_bank", fmt::format("'{}' is outside the measured area", found.subject),
               "The nearest edge is used. Check the sensor's transform, or measure a wider area.");
  }
  if (now.recenterings > before.recenterings) {
    found.warn("sensor_centred", fmt::format("OpenTrack was centred for '{}'", found.subject),
               "The source stays where it was, unless follow_centering is set. Check its place on "
               "the plan.");
  }
  if (now.clipped > before.clipped) {
    found.warn("sensor_at_limit",
               fmt::format("an axis of '{}' stands at OpenTrack's limit", found.subject),
               "Raise the maximum input and output under Mapping, and make the curves straight.");
  }
  if (now.invalid + now.jumps > before.invalid + before.jumps) {
    found.warn("sensor_erratic",
               fmt::format("the sensor of '{}' gives bad readings", found.subject),
               "They are dropped. Check the tracker's line of sight and the sensor's scale.");
  }
}

void check_rejections(const Rejections& now, const Rejections& before, const Findings& found) {
  if (now.unauthentic > before.unauthentic) {
    found.warn("wrong_key", "packets with the wrong key are arriving",
               "Give both sites the same key file.");
  }
  if (now.stale > before.stale) {
    found.warn("stale_packets", "packets with the wrong time of day are arriving",
               "Set both sites' clocks, or raise security.max_clock_skew_s.");
  }
  if (now.version > before.version) {
    found.warn("newer_format", "packets from a newer Roomwire are arriving", "Upgrade this site.");
  }
}

void check_loss(double of_packets, double of_sound, const Findings& found) {
  if (of_sound > kAudibleConcealment) {
    found.warn("concealment",
               fmt::format("{:.1f}% of the sound is lost on the way", 100 * of_sound),
               "Raise the buffer's floor or the redundancy, or use a wired link.");
  } else if (of_packets > kHeavyLoss) {
    found.warn("packet_loss",
               fmt::format("{:.0f}% of the packets are lost, and FEC is making up for them",
                           100 * of_packets),
               "Nothing is heard of it yet. Use a wired link, or stop other traffic on this one.");
  }
}

void check_listeners(const SenderStats& link, const Findings& found) {
  const auto refuses = [](const ListenerStats& listener) { return !listener.refusal.empty(); };
  const auto refusing = std::ranges::find_if(link.listeners, refuses);
  if (refusing == link.listeners.end()) return;
  const bool all =
      std::ranges::all_of(link.listeners, refuses) && link.listeners.size() >= link.decoders;
  found.warn("far_refusal",
             all ? "the far site refuses the stream" : "a far site refuses the stream",
             "It says: " + refusing->refusal, all);
}

void check_link(const SenderStats& now, const SenderStats& before, const Findings& found) {
  if (!now.unreachable.empty()) {
    found.warn("unreachable",
               fmt::format("not connected yet: {}", fmt::join(now.unreachable, "; ")),
               "It is tried again; the other targets are not held up.",
               now.bitrate_kbps == 0 || now.decoders == 0);
  }
  if (!now.comes_back_from.empty()) {
    found.warn("own_stream",
               fmt::format("this site's own stream comes back from {}", now.comes_back_from),
               "It is not played. The site that wrote the invitation needs --listen and --key, and "
               "only the other one --join.");
  }
  if (now.send_errors > before.send_errors) {
    found.warn("send_failed", "packets cannot be sent",
               "Check the network and the target's address.");
  }
  if (now.dropped_blocks > before.dropped_blocks) {
    found.warn("send_overload", "the CPU is too busy to send all the sound",
               "Close other programs, or allow real-time priority.");
  }
  if (now.since_report_s.value_or(0) >= kReportPatienceSeconds) {
    found.warn("no_reports",
               fmt::format("the far room has not answered for {:.0f} s", *now.since_report_s),
               "Check that Roomwire runs there.");
  } else {
    check_loss(now.loss, now.residual_loss, found);
  }
  if (now.congested) {
    found.warn(
        "congestion",
        fmt::format("the link is congested, so the stream is held to {:.0f} kb/s", now.budget_kbps),
        "The rate climbs back by itself. Stop other traffic, or lower stream.total_kbps.");
  }
  check_listeners(now, found);
}

bool lacks_responses(const ReceiverStats& link) {
  return link.state == StreamState::kPlaying && link.playing &&
         (link.playing->preview || link.playing->version < link.response_version);
}

void check_responses(const ReceiverStats& now, const ReceiverStats& before, const Findings& found) {
  if (now.rejected_responses > before.rejected_responses) {
    found.warn("responses_rejected", "the room's responses that arrive cannot be used",
               "They are dropped, and the last good ones stay. Give both sites the same version.");
  } else if (lacks_responses(now) && lacks_responses(before)) {
    found.warn("responses_behind",
               fmt::format("playing with {} responses until version {} has arrived",
                           now.playing->preview ? "coarse" : "older", now.response_version),
               "The room sounds less exact meanwhile. If it lasts, raise stream.total_kbps.");
  }
}

void check_link(const ReceiverStats& now, const ReceiverStats& before, const Findings& found) {
  if (!now.unreachable.empty()) {
    found.warn("unreachable", "not connected yet: " + now.unreachable, "It is tried again.", true);
  }
  if (now.state == StreamState::kRefused) {
    found.warn("stream_refused", "the stream is refused", now.refusal, true);
  } else if (now.state == StreamState::kStalled) {
    found.warn(
        "no_packets",
        fmt::format("no packets for {:.0f} s", std::max(1.0, now.since_packet_s.value_or(0))),
        "Check the far room and the network; sound returns by itself.", true);
  } else if (now.state == StreamState::kPlaying) {
    check_loss(now.loss, now.residual_loss, found);
  }
  check_responses(now, before, found);
}

void repeat(const SiteStatus& site, const std::string& name, const Findings& found) {
  for (const std::string& text : site.warnings) {
    // Without its figures, so that the log does not take each new count for a new warning.
    std::string subject = text.substr(0, text.find(" ("));
    std::erase_if(subject, [](char letter) { return letter >= '0' && letter <= '9'; });
    found.about(name + ": " + subject)
        .warn("far_site", fmt::format("at {}: {}", name, text),
              "The page in that room says what to do.");
  }
}

}  // namespace

void check_stream(const StreamStats& now, const StreamStats& before, const Findings& found) {
  std::visit(
      [&]<typename Link>(const Link& link) {
        const Link& earlier = std::get<Link>(before.link);
        check_link(link, earlier, found);
        check_rejections(link.rejected, earlier.rejected, found);
      },
      now.link);
  for (std::size_t i = 0; i < std::min(now.sources.size(), before.sources.size()); ++i) {
    const SourceStats& source = now.sources[i];
    if (!source.sensor) continue;
    check_sensor(*source.sensor, before.sources[i].sensor.value_or(*source.sensor),
                 found.about(source.name));
  }
}

void check_far_sites(const Snapshot& snapshot, const Findings& found) {
  std::size_t heard = 0;
  for (const StreamStats& stream : snapshot.streams) {
    const auto* link = std::get_if<ReceiverStats>(&stream.link);
    if (link == nullptr || !link->site) continue;
    repeat(*link->site, "'" + stream.name + "'", found);
    ++heard;
  }
  // A duplex site also listens, but its warnings have already come with its own stream.
  const SenderStats* sent = sent_link(snapshot);
  if (sent == nullptr || sent->listeners.size() <= heard) return;
  for (const ListenerStats& listener : sent->listeners) {
    if (listener.site) repeat(*listener.site, "the far site", found);
  }
}

}  // namespace roomwire
