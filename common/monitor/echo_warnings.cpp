#include <fmt/format.h>

#include <cmath>

#include "monitor/rules.hpp"

namespace roomwire {
namespace {

constexpr double kAudibleReductionDb = 0.5;

void check_clocks(std::optional<double> drift_ppm, bool two_cards, const Findings& found) {
  if (!drift_ppm && !two_cards) return;
  found.warn("separate_clocks",
             fmt::format("the microphones and the loudspeakers are on different clocks{}, so "
                         "little echo can be cancelled",
                         drift_ppm ? fmt::format(" ({:.0f} ppm apart)", std::abs(*drift_ppm)) : ""),
             "Use one sound card, or lock the two by word clock.");
}

void check_paths(const PathStats& paths, const Findings& found) {
  if (paths.check_is_stale) {
    found.warn("sound_check_stale",
               "the sound check no longer fits the room, so less echo is cancelled",
               "See that the amplifiers are on, and run the sound check again.");
  }
  if (!paths.clipping_microphones.empty()) {
    found.warn("echo_clipping",
               channels_are("microphone", paths.clipping_microphones) +
                   " clipping, and clipped echo cannot be cancelled",
               "Turn the loudspeakers down, or lower the gain of all microphones alike.");
  }
  if (!paths.distorting_loudspeakers.empty()) {
    found.warn("distortion",
               channels_are("loudspeaker", paths.distorting_loudspeakers) +
                   " distorting, and distortion cannot be cancelled",
               "Turn it down.");
  }
}

void check_report(const SoundCheckReport& report, const Findings& found) {
  if (!report.failure.empty()) {
    return found.warn("sound_check_failed", "the sound check has failed", report.failure);
  }
  const auto dead = [&](const std::string& noun, const std::vector<std::size_t>& channels) {
    if (channels.empty()) return;
    found.about(noun + "s")
        .warn("dead_channel", channels_are(noun, channels) + " dead, by the last sound check",
              "Check the cable and the channel map, and run the sound check again.");
  };
  dead("loudspeaker", report.dead_loudspeakers);
  dead("microphone", report.dead_microphones);
}

}  // namespace

void check_echo(const EchoStats& echo, bool two_cards, const Findings& found) {
  if (echo.guard.trips > 0 && echo.guard.reduction_db > kAudibleReductionDb) {
    found.warn(
        "howl_guard",
        fmt::format(
            "the loop through both rooms rang, so the loudspeakers are turned down {:.0f} dB",
            std::ceil(echo.guard.reduction_db)),
        "The gain comes back by itself. Run a sound check, or lower the amplifiers.");
  }
  check_clocks(echo.paths.clock_drift_ppm, two_cards && echo.state != EchoState::kOff, found);
  check_paths(echo.paths, found);
  if (echo.sound_check && echo.state != EchoState::kSoundCheck)
    check_report(*echo.sound_check, found);
}

}  // namespace roomwire
