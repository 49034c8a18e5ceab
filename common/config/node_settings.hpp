#pragma once

#include <filesystem>
#include <string>

#include "net/settings.hpp"

namespace roomwire {

/// One of several rooms that a decoder plays at once.
struct FarRoomSettings {
  std::string name;
  std::filesystem::path room;
  /// One of these three. A duplex node needs none, and then plays any caller at its own port.
  std::string listen;
  RelaySettings relay;
  std::string from;
  /// Empty for the site's key.
  std::filesystem::path key_file;
  double gain_db = 0;
  bool mute = false;
};

struct RecordingSettings {
  /// Empty for none.
  std::filesystem::path file;
};

}  // namespace roomwire
