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
  /// The least that it can be: with no network, and devices that hold one block.
  std::vector<LatencyStage> latency;
  /// Before coding, with the moving sources on their way, if there are any.
  std::optional<double> moving_snr_db;
};

/// Gives each source that has a sensor a track: a stroll across the bank at 1 m/s.
LoadedScene with_strolls(LoadedScene room);

/// `performance` is what the microphones hear.
Rehearsal rehearse(const Settings& settings, const LoadedScene& room, ConstView performance,
                   const Progress& progress);

}  // namespace roomwire
