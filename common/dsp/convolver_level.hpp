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
/// each output. The audio thread fills a ring of inputs, and reads a ring of results when the
/// level's first tap makes them due. Outputs are finished a group at a time, while in the cache.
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
    View rows;
  };

  Input& input(std::uint64_t job) { return inputs_[job % inputs_.size()]; }
  /// A job's sound lies block by block, so that the audio thread reads all its outputs in one run.
  float* result(std::uint64_t job, std::size_t first_frame) const;
  View sums_of(std::size_t group);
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
  std::size_t result_slots_;
  HugePages results_;
  HugePages input_rows_;
  std::vector<Input> inputs_;
  std::atomic<std::uint64_t> submitted_{0};
  std::atomic<std::uint64_t> finished_{0};

  // The audio thread's.
  std::uint64_t frame_ = 0;
  /// Null while the input has to be dropped.
  Input* filling_ = nullptr;
  std::size_t last_row_ = 0;

  // Belongs to whoever runs the jobs.
  std::vector<Term> terms_;
  /// Spectra for one group of outputs, or for all if they are summed ahead.
  Signal sums_;
  /// What the last job rings on into the next.
  Signal tails_;

  Semaphore wake_;
  std::jthread worker_;
};

}  // namespace roomwire
