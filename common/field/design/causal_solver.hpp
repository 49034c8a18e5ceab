#pragma once

#include <vector>

#include "dsp/fast_fft.hpp"

namespace roomwire {

/// Finds one causal filter for each microphone, such that together they turn the plant's sources
/// into a target. By conjugate gradients it minimises
///
///     sum over sources s of |sum over microphones m of f[m] plant[s][m] - target[s]|^2
///       + regularisation |f|^2.
///
/// Products are taken between spectra; cutting the gradient to the filter's taps keeps it causal.
class CausalSolver {
 public:
  /// The transform must hold a response and a filter end to end.
  CausalSolver(const FastFft& fft, std::size_t sources, std::size_t microphones, std::size_t taps);

  /// `plant` and `target` are spectra. It takes `steps` steps from what `filter` holds.
  void refine(const std::vector<Signal>& plant, ConstView target, float regularisation,
              std::size_t steps, Signal& filter);

 private:
  void apply_plant(const std::vector<Signal>& plant, const Signal& filter);
  void apply_adjoint(const std::vector<Signal>& plant, Signal& result);

  const FastFft& fft_;
  Samples spectrum_;
  /// What each source becomes, as a spectrum.
  Signal heard_;
  Signal residual_;
  Signal direction_;
  Signal image_;
};

}  // namespace roomwire
