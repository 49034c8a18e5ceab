#pragma once

#include <vector>

#include "dsp/fast_fft.hpp"
#include "dsp/signal.hpp"

namespace roomwire {

/// The FIR matrix that best turns some inputs into some outputs, by least squares.
///
/// The normal equations need only correlations. They are block Toeplitz, so conjugate gradients
/// apply them with transforms of twice the filters' length, and each input's power spectrum is the
/// preconditioner. Sound counts as silent beyond its ends; where it was not, fit what the present
/// filters leave unexplained, add the result to them, and repeat.
class FirFit {
 public:
  /// What is expected of the filters. Both have one channel for each input, or none.
  struct Prior {
    /// Added to the input's power at each bin of fft(). Where it is the larger, the filter stays
    /// near zero.
    Signal load;
    /// For each tap, how large it may be, from 0 to 1.
    Signal envelope;
  };

  FirFit(std::size_t inputs, std::size_t outputs, std::size_t taps);

  /// Adds an excerpt. The inputs and the outputs start together.
  void add(ConstView inputs, ConstView outputs);

  /// The two halves of add(), for excerpts whose outputs are weighted over time, or which are
  /// fitted more than once.
  void add_inputs(ConstView inputs);
  void add_outputs(ConstView inputs, ConstView outputs);
  void clear_outputs();

  /// Scales all that has been added.
  void forget(float kept);

  const FastFft& fft() const { return fft_; }

  /// The cross-power of two inputs, as a spectrum of fft(), resolved to 1 / `lags` cycles a sample.
  Samples cross_power(std::size_t a, std::size_t b, std::size_t lags) const;

  /// An input's power at each bin, likewise.
  Samples power(std::size_t input, std::size_t lags) const;

  /// Takes `steps` steps from zero, on all cores.
  FilterMatrix solve(const Prior& prior, std::size_t steps) const;

 private:
  class Solver;

  void correlate(ConstView inputs, ConstView others, std::vector<Signal>& sums) const;
  Samples two_sided_lags(std::size_t a, std::size_t b) const;

  std::size_t taps_;
  const FastFft& fft_;
  /// [a][b][lag] is the sum over t of a[t] b[t + lag].
  std::vector<Signal> among_inputs_;
  std::vector<Signal> with_outputs_;
};

}  // namespace roomwire
