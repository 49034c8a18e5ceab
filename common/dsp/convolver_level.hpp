#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

#include "dsp/filter_set.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {

/// The part of a Convolver that handles partitions of one size, by overlap-add.
///
/// Job j takes frames j * size to (j + 1) * size of every filter that was fed in that time. It
/// transforms each once, multiplies partition p with what job j - p took, and inverts one sum for
/// each output. All of this happens in place, in two rings: the audio thread fills one of inputs,
/// and reads one of results when the level's first tap makes them due.
///
/// Only partition 0 needs a job's own frames. Without a worker, the others are summed a few tiles
/// in each block while those frames arrive, so that no callback has the whole job to do.
class ConvolverLevel {
 public:
  ConvolverLevel(const FilterSet& filters, std::size_t level, std::size_t most_fed,
                 const Pace& pace);
  ~ConvolverLevel();

  void feed(std::size_t filter, std::span<const float> block);
  /// Ends the block and adds this level's share of it. False if that was not ready in time.
  bool add_to(View outputs);

 private:
  /// What one job takes: a row for each filter, first as samples and then as a spectrum.
  struct Input {
    struct Fed {
      std::size_t filter;
      /// The row is stale from here on.
      std::size_t frames;
    };
    std::uint64_t job = 0;
    std::vector<Fed> fed;
    Signal rows;
  };

  Input& input(std::uint64_t job) { return inputs_[job % inputs_.size()]; }
  Signal& result(std::uint64_t job) { return results_[job % results_.size()]; }
  void submit();
  bool has_job() const;
  bool await(std::uint64_t job, bool first_ask);
  void work(const std::stop_token& stop);
  void sum_ahead();
  void run(std::uint64_t job);
  void gather_terms(std::uint64_t job, std::size_t first_partition, std::size_t end_partition);

  const FilterSet& filters_;
  std::size_t level_;
  Partitioning::Level plan_;
  Pace pace_;
  /// Frames from a job's input to its output.
  std::size_t lag_;
  bool sums_ahead_;
  /// Frames from a job's submission until the audio thread wakes a worker that still sleeps.
  std::size_t wake_after_;
  /// Each is two jobs long, and overlaps the next.
  std::vector<Signal> results_;
  std::vector<Input> inputs_;
  std::atomic<std::uint64_t> submitted_{0};
  std::atomic<std::uint64_t> finished_{0};

  // The audio thread's.
  std::uint64_t frame_ = 0;
  bool accepting_ = true;

  // Belongs to whoever runs the jobs.
  std::vector<Term> terms_;

  Semaphore wake_;
  std::jthread worker_;
};

}  // namespace roomwire
