#pragma once

#include <memory>
#include <string>

#include "config/command_line.hpp"
#include "config/settings.hpp"

namespace roomwire {

/// Declares ROOM.yaml, --site and --set on a command, and any flags that stand for keys. Copies
/// share their values, so the command's action can capture one.
class RoomArguments {
 public:
  enum class Room { kRequired, kOptional };

  explicit RoomArguments(Command command, Room room = Room::kRequired);

  /// A flag such as "--to" for a key such as "network.to", whose type, checks and help it takes. A
  /// list's flag may be repeated, and a boolean's has no value.
  RoomArguments& flag(const std::string& name, const std::string& path);

  SettingsInput input() const;
  /// Reads the files anew on each call.
  Settings load() const { return load_settings(input()); }

 private:
  struct Values;
  Command command_;
  std::shared_ptr<Values> values_;
};

}  // namespace roomwire
