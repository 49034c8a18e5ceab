#pragma once

#include "dsp/filter_set.hpp"

namespace roomwire {

/// The convolver's transpose: it keeps the past of its inputs, and plays all of that through
/// whichever matrix it is asked for, so that the caller can fade between matrices at the output.
/// The choice is not known ahead, so partitions are uniform and there are no workers.
class FilterSwitch {
 public:
  /// Matrix k is the filters from k * inputs on. The set needs uniform_partitions().
  FilterSwitch(const FilterSet& matrices, std::size_t inputs);

  void push(ConstView block);
  /// The newest block as that matrix would give it. Valid until the next call.
  ConstView through(std::size_t matrix);

 private:
  const FilterSet& matrices_;
  Signal previous_;
  /// For each of the last blocks, its spectra joined to the block before (overlap-save).
  std::vector<Signal> history_;
  std::size_t newest_ = 0;
  std::vector<Term> terms_;
  Signal sums_;
};

}  // namespace roomwire
