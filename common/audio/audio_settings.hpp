#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace roomwire {

/// Where microphones come from, or where loudspeaker feeds go.
struct PortSettings {
  /// A device's name or a part of it. Empty for JACK if it runs, and else the system's default.
  std::string device;
  /// If not empty, it takes the device's place.
  std::filesystem::path file;
  /// For each microphone or loudspeaker, its channel, counted from 1. Empty for 1, 2, 3 and so on.
  std::vector<std::size_t> channels;
  /// An input file starts again when it ends.
  bool loop = false;
};

struct AudioSettings {
  PortSettings input;
  PortSettings output;
  std::size_t block = 128;
  /// The buffering to ask a device for; if absent, its own low-latency default.
  std::optional<double> buffer_ms;
  /// SCHED_FIFO; 0 asks for none.
  int priority = 60;
  bool lock_memory = true;
  /// If false, JACK ports are opened with no device, and the user connects them.
  bool connect = true;
};

}  // namespace roomwire
