#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace roomwire {

// Loudspeakers and microphones are counted from 0 here, and from 1 in messages.

/// What a sound check found.
struct SoundCheckReport {
  /// Why its result is not used, with the remedy. Empty if it is.
  std::string failure;
  /// Echo return loss enhancement (ERLE) on the check's noise.
  double removed_db = 0;
  /// From the loudspeakers to the microphones in the worst octave, with no canceller.
  double coupling_db = 0;
  /// How much louder this room's loudspeakers could be before the loop rings, if the far room
  /// returned all that it is sent at the same level.
  double howl_margin_db = 0;
  /// From the feeds to the first sound at any microphone.
  double arrival_ms = 0;
  std::vector<std::size_t> dead_loudspeakers;
  std::vector<std::size_t> dead_microphones;
};

/// What the canceller's worker makes of the room.
struct PathStats {
  /// Recent ERLE; absent until the loudspeakers have played. While the local players play too, it
  /// is measured in their gaps, and reads low if there are none.
  std::optional<double> removed_db;
  /// Since the sound check: how much warmer the air is, and how much later the echo comes.
  double warming_c = 0;
  double latency_shift_ms = 0;
  /// The sound check's paths have been far off for some seconds of playing.
  bool check_is_stale = false;
  /// Present while the echo slides steadily in time, as it does if the microphones and the
  /// loudspeakers are on different clocks.
  std::optional<double> clock_drift_ppm;
  /// In the last few seconds.
  std::vector<std::size_t> clipping_microphones;
  std::vector<std::size_t> distorting_loudspeakers;
};

struct HowlGuardStats {
  bool enabled = false;
  /// How far the loudspeakers are now turned down, as a positive figure.
  double reduction_db = 0;
  /// How often the loop was found to ring.
  std::uint64_t trips = 0;
};

enum class EchoState {
  kOff,
  /// The noise is playing, or its result is being worked out. Nothing is sent meanwhile.
  kSoundCheck,
  /// No sound check fits, so the paths are learned from the far side's sound alone.
  kUnchecked,
  kChecked,
};

struct EchoStats {
  EchoState state = EchoState::kOff;
  PathStats paths;
  HowlGuardStats guard;
  /// Of the last check since the start.
  std::optional<SoundCheckReport> sound_check;
};

}  // namespace roomwire
