#pragma once

#include <optional>
#include <string>
#include <vector>

namespace roomwire {

/// The range of a fader, as of a gain in a room file. At the bottom it is shut.
constexpr double kFaderOffDb = -120;
constexpr double kFaderTopDb = 40;

/// A strip as the room file sets it.
struct StripDefault {
  double gain_db = 0;
  bool mute = false;

  bool operator==(const StripDefault&) const = default;
};

/// The strips of the room that a node sends, or of one room that it plays.
struct StripGroup {
  enum class Side { kSend, kPlay };
  struct Source {
    std::string name;
    StripDefault level;
  };

  Side side = Side::kSend;
  /// As in the stats. With the side, it tells the group from the others.
  std::string room;
  /// Of the whole room. Only a room that is played has such a strip.
  StripDefault level;
  std::vector<Source> sources;
  /// Absent if the stream has none.
  std::optional<StripDefault> ambience;
};

/// Linear, with the room's strip, mutes, solos and the master mute applied.
struct GroupGains {
  std::vector<float> sources;
  float ambience = 0;
  /// The room's fader and mute and the master mute alone, for what has no strip: talkback.
  float room = 0;
  /// It also silences what no fader does: the stems and the takes.
  bool master_mute = false;
};

}  // namespace roomwire
