#pragma once

#include "dsp/signal.hpp"
#include "field/design/extraction_settings.hpp"

namespace roomwire {

struct PseudoInverseGoal {
  double sample_rate = 48000;
  /// The papers' Tc, in samples.
  std::size_t delay = 0;
  std::size_t taps = 0;
  std::optional<Band> band;
};

/// The papers' filters, from microphones to sources: H = pinv(G) D at each frequency, where D is
/// the delay and the band-pass. What falls before tap 0 is lost.
FilterMatrix design_pseudo_inverse(const FilterMatrix& responses, const PseudoInverseGoal& goal);

}  // namespace roomwire
