#include "monitor/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "monitor/field_quality.hpp"
#include "monitor/rules.hpp"
#include "monitor/sides.hpp"

namespace roomwire {
namespace {

using Channels = std::span<const ChannelStats>;

constexpr double kSilentSeconds = 3;
/// A dead microphone still hisses, so it is also told by how far it lies under the others.
constexpr double kDeadMarginDb = 40;
constexpr double kHeavyLoad = 0.8;
constexpr double kAudibleLimitingDb = 1;

void check_device(const Snapshot& snapshot, const Findings& found) {
  const AudioStats& audio = snapshot.audio;
  if (!audio.running) {
    return found.warn("device_stopped",
                      fmt::format("the audio device '{}' has stopped{}{}", audio.device,
                                  audio.obstacle.empty() ? "" : ": ", audio.obstacle),
                      "Check its cable or its server; it is reopened when it returns.", true);
  }
  if (audio.unconnected > 0) {
    // A duplex node carries nothing in one direction once all the ports of that side are loose.
    const std::size_t side = snapshot.loudspeakers.empty()
                                 ? snapshot.channels.size()
                                 : std::min(snapshot.channels.size(), snapshot.loudspeakers.size());
    found.warn("unconnected",
               fmt::format("{} JACK port{} connected to nothing", audio.unconnected,
                           audio.unconnected == 1 ? " is" : "s are"),
               "Connect them in a patchbay; the node keeps your wiring.",
               audio.unconnected >= side);
  }
  if (audio.period_outgrown) {
    found.warn(
        "period_changed",
        fmt::format("the device's period is now {} frames, more than the node was started for",
                    audio.period),
        "Set the period back, or restart the node.");
  }
}

void check_load(const AudioStats& now, const AudioStats& before, const Findings& found) {
  if (now.load.p99 > kHeavyLoad || now.late_jobs > before.late_jobs) {
    found.warn("cpu_overload", "the CPU is overloaded",
               "Use a larger block, close other programs, or allow real-time priority.");
  }
  if (now.dropouts > before.dropouts) {
    const double lost_ms = 1000 * (now.lost_seconds - before.lost_seconds);
    found.warn(
        "dropouts",
        "the audio has dropouts" +
            (lost_ms >= 1 ? fmt::format(" (xruns): {:.0f} ms lost", lost_ms) : ""),
        now.realtime ? "Use a larger block." : "Allow real-time priority, or use a larger block.");
  }
}

void check_clipping(std::string_view noun, Channels now, Channels before, const Findings& found) {
  std::vector<std::size_t> clipping;
  for (std::size_t i = 0; i < std::min(now.size(), before.size()); ++i) {
    if (now[i].level.clipped > before[i].level.clipped) clipping.push_back(i);
  }
  if (clipping.empty()) return;
  found.warn("clipping", channels_are(noun, clipping) + " clipping",
             "Lower the gain of all channels alike.");
}

void check_silence(const Snapshot& snapshot, const Findings& found) {
  const Channels microphones = microphones_of(snapshot);
  const double typical = typical_level_db(snapshot);
  std::vector<std::size_t> silent;
  for (std::size_t i = 0; i < microphones.size(); ++i) {
    const Level& level = microphones[i].level;
    const bool dead = typical > kAudibleDb && level.rms_db < typical - kDeadMarginDb;
    if (dead || level.silent_s >= kSilentSeconds) silent.push_back(i);
  }
  if (silent.empty()) return;
  const bool all = silent.size() == microphones.size();
  found.warn("microphone_silent",
             all ? "every microphone is silent" : channels_are("microphone", silent) + " silent",
             "Check the cable, the phantom power and the channel map.");
}

void check_field(const Snapshot& snapshot, bool mismatched, const Findings& found) {
  if (mismatched) {
    found.warn("bank_mismatch", "the room no longer sounds as it was learned",
               "Look for a moved microphone or player, or other sound; else learn the players "
               "again, or raise stream.total_kbps.");
  }
  if (snapshot.extraction.guard_open) {
    found.warn("feedback_guard", "the reverberation loop was unstable, and is open for now",
               "If it recurs, raise extraction.regularisation or set extraction.feedback to off.");
  }
  if (!snapshot.learning.failure.empty()) {
    found.warn("learning_failed", "learning has a problem", snapshot.learning.failure);
  }
}

void check_recording(const Snapshot& now, const Snapshot& earlier, const Findings& found) {
  if (!now.recording) return;
  if (!now.recording->failure.empty()) {
    found.warn("recording_stopped", "the recording has stopped", now.recording->failure);
  } else if (earlier.recording &&
             now.recording->dropped_frames > earlier.recording->dropped_frames) {
    found.warn("recording_gaps", "the recording has gaps", "Record to a faster disk.");
  }
}

void check_streams(const Snapshot& now, const Snapshot& earlier, std::vector<Warning>& warnings) {
  const bool alike = earlier.streams.size() == now.streams.size();
  for (std::size_t i = 0; i < now.streams.size(); ++i) {
    const StreamStats& stream = now.streams[i];
    const bool several = now.streams.size() > 1;
    const std::string name =
        several && std::holds_alternative<SenderStats>(stream.link) ? "sending" : stream.name;
    check_stream(stream, alike ? earlier.streams[i] : stream,
                 {warnings, name, several ? name + ": " : ""});
  }
}

}  // namespace

std::string channels_are(std::string_view noun, std::vector<std::size_t> channels) {
  constexpr std::size_t kMostListed = 6;
  for (std::size_t& channel : channels) ++channel;
  if (channels.size() == 1) return fmt::format("{} {} is", noun, channels[0]);
  std::string last = std::to_string(channels.back());
  if (channels.size() > kMostListed)
    last = fmt::format("{} more", channels.size() - kMostListed + 1);
  channels.resize(std::min(channels.size(), kMostListed) - 1);
  return fmt::format("{}s {} and {} are", noun, fmt::join(channels, ", "), last);
}

std::vector<Warning> find_warnings(const Snapshot& now, const Snapshot& earlier,
                                   const Circumstances& circumstances) {
  std::vector<Warning> warnings;
  const Findings found{warnings};
  if (circumstances.master_mute) {
    found.warn("master_mute", "the master mute is on", "Press Master mute again to release it.");
  }
  if (!circumstances.desk_failure.empty()) {
    found.warn("desk_unsaved", "the desk's settings cannot be saved just now",
               "It is tried again. " + circumstances.desk_failure);
  }
  check_device(now, found);
  if (now.audio.running) check_load(now.audio, earlier.audio, found);
  if (now.echo) check_echo(*now.echo, now.audio.separate_clocks, found);
  if (!now.echo || now.echo->paths.clipping_microphones.empty()) {
    check_clipping("microphone", microphones_of(now), microphones_of(earlier), found);
  }
  check_clipping("loudspeaker", loudspeakers_of(now), loudspeakers_of(earlier),
                 found.about(sends(now) ? "loudspeakers" : ""));
  if (now.limiter_db > kAudibleLimitingDb) {
    found.warn("limiting", fmt::format("the limiter is taking off {:.0f} dB", now.limiter_db),
               "Lower the gain, and raise the amplifiers instead.");
  }
  check_silence(now, found);
  check_field(now, circumstances.mismatched, found);
  check_recording(now, earlier, found);
  check_streams(now, earlier, warnings);
  check_far_sites(now, found);
  std::ranges::stable_partition(warnings, &Warning::fault);
  return warnings;
}

}  // namespace roomwire
