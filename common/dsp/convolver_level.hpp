#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

#include "dsp/filter_set.hpp"

namespace roomwire {

/// The part of a Convolver that handles partitions of one size, by overlap-add.
///
/// Job j takes frames j * size to (j + 1) * size of every filter that was fed in that time. It
/// transforms each once, multiplies partition p with what job j - p took, and inverts one sum for
/// each output. Jobs pass through a ring: the audio thread fills one, whoever runs it turns it
/// into output, and the audio thread reads that when the level's first tap makes it due.
class ConvolverLevel {
 public:
  ConvolverLevel(const FilterSet& filters, std::size_t level, std::size_t most_fed,
                 const Pace& pace);
  ~ConvolverLevel();

  void feed(std::size_t filter, std::span<const float> block);
  /// Ends the block and adds this level's share of it. False if that was not ready in time.
  bool add_to(View outputs);

 private:
  /// Signals or spectra, and the filter that each is for.
  struct Batch {
    std::vector<std::size_t> filters;
    Signal rows;
  };
  struct Job {
    std::uint64_t number = 0;
    Batch input;
    Signal output;
  };

  Job& job(std::uint64_t number) { return jobs_[number % jobs_.size()]; }
  void submit();
  bool await(std::uint64_t number, bool first_ask);
  void work(const std::stop_token& stop);
  void run(std::uint64_t number);
  void gather_terms(std::uint64_t number);

  const FilterSet& filters_;
  std::size_t level_;
  Partitioning::Level plan_;
  Pace pace_;
  /// Frames from a job's input to its output.
  std::size_t lag_;
  std::vector<Job> jobs_;
  std::atomic<std::uint64_t> submitted_{0};
  std::atomic<std::uint64_t> finished_{0};

  // The audio thread's.
  std::uint64_t frame_ = 0;
  bool accepting_ = true;

  // Whoever runs the jobs owns these.
  std::vector<Batch> history_;
  std::vector<Term> terms_;
  Signal sums_;
  Signal overlap_;

  Semaphore wake_;
  std::jthread worker_;
};

}  // namespace roomwire
