#pragma once

#include <optional>

#include "config/scene_loader.hpp"
#include "monitor/snapshot.hpp"

namespace roomwire {

/// What a few seconds of the real scene took on this machine.
struct Rehearsal {
  struct Cost {
    /// CPU seconds, of all threads, for each second of sound.
    double cores = 0;
    double bytes = 0;
  };

  Cost encoder;
  Cost decoder;
  double lookahead_ms = 0;
  /// Of UDP payload, on a link that loses nothing.
  double bitrate_kbps = 0;
  /// The least that it can be: with no network, and devices that hold one block.
  std::vector<LatencyStage> latency;
  /// With the moving sources on their way, if there are any.
  std::optional<double> moving_snr_db;
};

/// Sources follow their tracks, and those with a sensor stroll across the bank at 1 m/s.
Rehearsal rehearse(const Settings& settings, const LoadedScene& room, const Progress& progress);

}  // namespace roomwire
