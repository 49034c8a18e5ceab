#pragma once

#include <vector>

#include "realtime/pace.hpp"

namespace roomwire {

/// What a convolver will be asked to do.
struct Workload {
  /// Filters that are fed at one time.
  std::size_t inputs = 1;
  std::size_t outputs = 1;
  std::size_t taps = 1;
  /// Silence before the first tap, which costs nothing: a whole number of blocks.
  std::size_t delay = 0;
  /// How many filters a second are newly fed, for sources that move.
  double switches_per_second = 0;
};

/// How filters are cut up: short partitions first, for low delay, then longer and cheaper ones.
struct Partitioning {
  struct Level {
    /// Taps in each partition, which is also how many frames one job takes and gives.
    std::size_t size = 0;
    std::size_t partitions = 0;
    std::size_t first_tap = 0;
    /// A worker does the jobs, and has as long as a job's frames last to finish each.
    bool background = false;

    bool operator==(const Level&) const = default;
  };

  std::size_t delay = 0;
  std::vector<Level> levels;

  bool operator==(const Partitioning&) const = default;
};

/// The cheapest partitioning that adds no delay and keeps heavy jobs off the audio thread. It is
/// the same for any number of cores.
Partitioning plan_partitions(const Workload& workload, const Pace& pace);
Partitioning uniform_partitions(std::size_t taps, std::size_t block);

}  // namespace roomwire
