#pragma once

#include <filesystem>

namespace roomwire {

struct SoundCheckSettings {
  enum class When { kFirstStart, kEveryStart, kOnRequest };

  When when = When::kFirstStart;
  /// The RMS level of the noise on all loudspeakers together, in dBFS.
  double level_db = -26;
  /// Where the result is kept. Empty for the node's own choice.
  std::filesystem::path file;
};

struct EchoSettings {
  bool cancel = true;
  /// The length of each echo path, with the sound card's round trip.
  double tail_ms = 400;
  bool howl_guard = true;
  SoundCheckSettings sound_check;
};

}  // namespace roomwire
