#pragma once

#include <atomic>
#include <memory>

#include "dsp/filter_set.hpp"

namespace roomwire {

class ConvolverLevel;

/// A non-uniform partitioned convolver with no delay. In each block, feed any filters of a set;
/// the outputs are the sum of all that was ever fed, each piece ringing out through its own
/// filter. A fixed matrix feeds the same filters every time. A moving source is faded from one
/// filter into the next, and so never clicks.
///
/// One thread feeds and processes, without allocating or locking. Workers do the long partitions.
class Convolver {
 public:
  /// How many filters can be fed within any run of frames: `at_once`, and `per_second` more.
  struct Capacity {
    std::size_t at_once = 1;
    double per_second = 0;
  };

  Convolver(std::shared_ptr<const FilterSet> filters, Capacity capacity, const Pace& pace);
  /// A fixed matrix, in which input i feeds filter i. Its speed is that of reading the filters,
  /// hence the compact tail.
  Convolver(const FilterMatrix& matrix, const Pace& pace,
            FilterSet::Precision precision = FilterSet::Precision::kCompactTail);
  ~Convolver();

  void feed(std::size_t filter, std::span<const float> block);
  /// Ends the block, and adds what sounds during it to `outputs`.
  void add_to(View outputs);
  /// For a fixed matrix: one block in, and one block out.
  void process(ConstView inputs, View outputs);

  const FilterSet& filters() const { return *filters_; }
  /// Any thread. Jobs that missed Pace::deadline, and so were left out in part or whole.
  std::uint64_t late_jobs() const { return late_jobs_.load(std::memory_order_relaxed); }

 private:
  std::shared_ptr<const FilterSet> filters_;
  std::vector<std::unique_ptr<ConvolverLevel>> levels_;
  std::atomic<std::uint64_t> late_jobs_{0};
};

/// The taps of the longest filter.
std::size_t longest(const FilterMatrix& matrix);
/// The whole convolution of a recording with a matrix, tail included, in floats throughout.
Signal convolve(ConstView inputs, const FilterMatrix& matrix);

}  // namespace roomwire
