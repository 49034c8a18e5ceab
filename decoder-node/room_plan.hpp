#pragma once

#include <string>
#include <vector>

#include "config/settings.hpp"
#include "control/strips.hpp"

namespace roomwire {

/// How a decoder is to play one far room.
struct RoomPlan {
  std::string name;
  /// The far room's bank and sources, with this site's loudspeakers, address, key and recording.
  Settings settings;
  StripDefault level;
  /// See FarRoomSettings.
  std::string from;
};

/// The room file's own room, if it is listened for or there is no other, and then `far_rooms`,
/// whose files it reads. Throws InputError.
std::vector<RoomPlan> plan_rooms(const Settings& site);

}  // namespace roomwire
