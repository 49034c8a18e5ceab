#pragma once

#include <filesystem>
#include <set>
#include <string>

#include "control/mixer.hpp"

namespace roomwire {

/// What a desk keeps from one start to the next.
struct DeskMemory {
  Mixer::State mixer;
  bool frozen = false;
  /// Actions that have once run to a good end: "sound_check", "learn/violin". Also the
  /// steps of the guide that were gone past: "guide/levels".
  std::set<std::string> done;
  /// The user has put the first-start guide away.
  bool guide_closed = false;
};

/// Empty if there is no file. A damaged one is set aside, with a warning.
DeskMemory read_desk_file(const std::filesystem::path& file);
/// Atomically. Throws if it cannot, but first notes a master mute in a way that needs no space.
void write_desk_file(const std::filesystem::path& file, const DeskMemory& memory);

}  // namespace roomwire
