#pragma once

#include "field/design/causal_solver.hpp"
#include "field/design/spectral_shaping.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

struct CausalGoal {
  double sample_rate = 48000;
  /// Samples from the start of the responses to the output.
  std::size_t delay = 0;
  std::size_t taps = 0;
  double regularisation = 0;
};

/// Designs the causal filters, from microphones to sources, that best undo a room after a delay.
///
/// The solver is given an easier problem than that. The responses are whitened, which makes it
/// converge; its targets are weighted, so that errors fall where music has little power and where
/// the microphones hardly hear them. Each of these filters is causal and has a causal inverse, so
/// undoing them afterwards loses nothing. They ring, and the end of the taps is kept for that.
class CausalDesigner {
 public:
  /// `typical` sets the whitening, and the shape of every later set of responses.
  CausalDesigner(const FilterMatrix& typical, const CausalGoal& goal, std::size_t ringing);

  /// From nothing, on all cores, for sources that stand still.
  FilterMatrix design(const FilterMatrix& responses, const Progress& progress);
  /// The same in fewer steps, from the last design, for responses that have changed a little.
  FilterMatrix redesign(const FilterMatrix& responses, double regularisation, std::size_t steps,
                        const Progress& progress = {});

  /// Takes a few steps from the last answer, for sources that have moved a little. The result is
  /// valid until the next call.
  const FilterMatrix& follow(const FilterMatrix& responses, std::size_t steps);
  /// About how long one step takes for all sources, on one core of a modest server.
  double seconds_per_step() const;

 private:
  void set_plant(const FilterMatrix& responses);
  /// Undoes the whitening and emphasis, and fades out what still rings at the end.
  void finish(std::span<float> spectrum, std::span<float> filter) const;

  CausalGoal goal_;
  const FastFft& fft_;
  Samples whitening_;
  /// The delayed and emphasised impulse that each source should become.
  Samples target_;
  Samples undo_;
  Samples fade_out_;
  std::vector<Signal> plant_;
  /// For each target, the solver's filters.
  std::vector<Signal> solutions_;
  CausalSolver solver_;
  FilterMatrix filters_;
};

/// How much of the taps of a long filter is kept for ringing.
std::size_t usual_ringing(const CausalGoal& goal);

FilterMatrix design_causal(const FilterMatrix& responses, const CausalGoal& goal,
                           const Progress& progress = {});

}  // namespace roomwire
