#include "dsp/partitioning.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace roomwire {
namespace {

// Rough costs in seconds. Only their ratios choose the plan, except for the audio thread's share.
constexpr double kProductCost = 0.12e-9;   // For each bin of each partition of each path.
constexpr double kTransformCost = 0.8e-9;  // For each bin of each input and output.
constexpr double kWakeCost = 10e-6;
constexpr double kAudioThreadShare = 0.03;  // Of a block's period, for one level's job.
constexpr double kWorkerShare = 0.05;       // Of a core. Memory makes it several times that.
constexpr std::size_t kLargestPartition = 32768;

std::size_t divide_up(std::size_t count, std::size_t by) {
  return (count + by - 1) / by;
}

/// Tries every rising sequence of partition sizes.
class Search {
 public:
  Search(const Workload& workload, const Pace& pace) : workload_(workload), pace_(pace) {
    trial_.delay = workload.delay;
    for (std::size_t size = pace.block; size <= kLargestPartition; size *= 2) extend(size, 0, 0);
  }

  /// A level that is too much for one worker is shared out, so that more cores can help.
  Partitioning best() const {
    Partitioning shared{best_.delay};
    for (Partitioning::Level rest : best_.levels) {
      const double load = job_cost(rest) * pace_.sample_rate / rest.size;
      const auto wanted = static_cast<std::size_t>(rest.background ? load / kWorkerShare : 0) + 1;
      for (std::size_t workers = std::min(wanted, rest.partitions); workers > 0; --workers) {
        Partitioning::Level& part = shared.levels.emplace_back(rest);
        part.partitions /= workers;
        rest.partitions -= part.partitions;
        rest.first_tap += part.partitions * part.size;
      }
    }
    return shared;
  }

 private:
  double job_cost(const Partitioning::Level& level) const {
    const double switches = workload_.switches_per_second * level.size / pace_.sample_rate;
    const double inputs = workload_.inputs + switches;
    const double outputs = workload_.outputs;
    return level.size * (kProductCost * inputs * outputs * level.partitions +
                         kTransformCost * (inputs + outputs));
  }

  /// A job starts when its last frame arrives. Its first frame is due at once on the audio
  /// thread, or one partition later from a worker.
  std::size_t earliest_tap(std::size_t size, bool background) const {
    const std::size_t lateness = (background ? 2 : 1) * size - pace_.block;
    return lateness - std::min(lateness, workload_.delay);
  }

  /// Adds the level to the trial if it can run in time, and says whether it did.
  bool push(Partitioning::Level level, double& cost) {
    const bool light = job_cost(level) < kAudioThreadShare * pace_.block / pace_.sample_rate;
    // A worker cannot be given a job and asked for the result within one burst of blocks.
    level.background = !light && level.size >= 2 * std::max(pace_.block, pace_.burst);
    if (level.first_tap < earliest_tap(level.size, level.background)) return false;
    cost += (job_cost(level) + (level.background ? kWakeCost : 0)) / level.size;
    if (cost >= best_cost_) return false;
    trial_.levels.push_back(level);
    return true;
  }

  void extend(std::size_t size, std::size_t first_tap, double cost_so_far) {
    const std::size_t to_the_end = divide_up(workload_.taps - first_tap, size);
    if (double cost = cost_so_far; push({size, to_the_end, first_tap}, cost)) {
      best_cost_ = cost;
      best_ = trial_;
      trial_.levels.pop_back();
    }
    for (std::size_t next = 2 * size; next <= kLargestPartition; next *= 2) {
      const auto reach = [&](std::size_t tap) {
        return std::max<std::size_t>(1, divide_up(tap - std::min(tap, first_tap), size));
      };
      const std::size_t for_worker = reach(earliest_tap(next, true));
      // The last choice leaves a whole number of the next size, so that none is half empty.
      const std::size_t without_padding = for_worker + (to_the_end - for_worker) % (next / size);
      for (const auto count : {reach(earliest_tap(next, false)), for_worker, without_padding}) {
        double cost = cost_so_far;
        if (count >= to_the_end || !push({size, count, first_tap}, cost)) continue;
        extend(next, first_tap + count * size, cost);
        trial_.levels.pop_back();
      }
    }
  }

  Workload workload_;
  Pace pace_;
  Partitioning trial_;
  Partitioning best_;
  double best_cost_ = std::numeric_limits<double>::infinity();
};

}  // namespace

Partitioning plan_partitions(const Workload& workload, const Pace& pace) {
  return Search(workload, pace).best();
}

Partitioning uniform_partitions(std::size_t taps, std::size_t block) {
  return {.levels = {{.size = block, .partitions = divide_up(taps, block)}}};
}

}  // namespace roomwire
