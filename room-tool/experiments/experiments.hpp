#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "room-tool/plot/plot.hpp"

namespace roomwire {

/// What every experiment is given.
struct Trial {
  /// The same conditions on small scenes, to check that everything runs.
  bool quick = false;
  /// Recordings to use in place of the synthetic sources.
  std::filesystem::path speech_file;
  std::filesystem::path flute_file;

  /// Different seeds give different talkers, or different parts of the recording.
  Signal speech(double seconds, double sample_rate, unsigned seed = 0) const;
  Signal flute(double seconds, double sample_rate) const;
};

struct Finding {
  /// The first row names the columns.
  std::vector<std::vector<std::string>> table;
  Plot plot;
};

/// As a table's cell.
std::string tenths(double value);
/// Single channels of one length, as one signal.
Signal stacked(const std::vector<Signal>& channels);

/// One source, 25 microphones, 12 kHz and a delay of 8192 samples.
Finding source_snr_experiment(const Trial& trial);
/// Five sources 15 degrees apart, at delays of 10 to 320 ms.
Finding five_sources_experiment(const Trial& trial);
/// One walker, by position rate and cross-fade.
Finding walk_experiment(const Trial& trial);
Finding two_walkers_experiment(const Trial& trial);
/// Blending against the nearest position, on coarse banks.
Finding coarse_grid_experiment(const Trial& trial);

}  // namespace roomwire
