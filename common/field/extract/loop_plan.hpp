#pragma once

#include "field/design/arrivals.hpp"
#include "field/design/causal_design.hpp"
#include "field/design/design_budget.hpp"
#include "field/render/scene.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// How moving sources are extracted: short filters invert the taps from `first_tap` to `split`,
/// and what lies beyond is rendered from the extracted sources and subtracted.
struct LoopPlan {
  std::size_t first_tap = 0;
  std::size_t split = 0;
  CausalGoal goal;
  std::size_t ringing = 0;
  DesignBudget budget;
  /// The largest gain round the loop in a phase that builds up, over all frequencies and a sample
  /// of the bank's positions.
  double loop_gain = 0;

  /// Under 1 is stable; the margin is for the positions that were not tried.
  bool stable() const { return loop_gain < 0.9; }
  /// The part of each response that is inverted.
  FilterMatrix early_parts(const FilterMatrix& responses) const;
};

/// The shortest early part with which the loop can be made stable, or else the longest that is
/// affordable. Shorter is more exact: a reflection in it is inverted as if its source stood still.
LoopPlan plan_loop(const Scene& scene, const BankSurvey& survey, std::size_t delay,
                   double regularisation, const Pace& pace);

}  // namespace roomwire
