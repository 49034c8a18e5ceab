#pragma once

#include <thread>

#include "control/desk.hpp"
#include "control/refusal.hpp"

namespace roomwire::test {

inline StripGroup sent_room() {
  return {.side = StripGroup::Side::kSend,
          .room = "studio",
          .sources = {{"violin"}, {"cello"}},
          .ambience = StripDefault{}};
}

inline StripGroup far_room(const std::string& name) {
  return {.side = StripGroup::Side::kPlay,
          .room = name,
          .sources = {{"flute"}, {"harp"}},
          .ambience = StripDefault{}};
}

/// The HTTP status of the desk's refusal, or 0 if it accepts.
inline int refusal_of(Desk& desk, const std::vector<Change>& changes) {
  try {
    desk.set(changes);
    return 0;
  } catch (const Refusal& refusal) {
    return static_cast<int>(refusal.cause());
  }
}

/// Stands in for a node's main thread, for as long as it lives.
inline std::jthread supervised(Desk& desk) {
  return std::jthread([&desk](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      desk.supervise();
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  });
}

}  // namespace roomwire::test
