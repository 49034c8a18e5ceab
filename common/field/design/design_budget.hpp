#pragma once

#include <algorithm>
#include <cstddef>

namespace roomwire {

/// How often, and how well, the filters of moving sources can be designed. It comes from a cost
/// model and not from a clock, so that the sound does not depend on the machine.
struct DesignBudget {
  /// A design is made for one knot in so many.
  std::size_t stride = 1;
  std::size_t steps = 0;
  /// Designs had to be put further apart than a walker should go without one.
  bool strained = false;
};

inline DesignBudget budget_designs(double seconds_per_step, double seconds_per_knot,
                                   std::size_t sources) {
  constexpr double kOverhead = 3;  // What a design costs besides its steps, in steps.
  constexpr double kFewestSteps = 2;
  constexpr double kWantedSteps = 8;
  constexpr double kMostSteps = 12;
  constexpr double kUsualGap = 0.017;
  constexpr double kLongestGap = 0.034;
  const double core_share = sources == 1 ? 0.2 : 0.4;
  std::size_t stride = 1;
  const auto steps = [&] {
    return core_share * stride * seconds_per_knot / seconds_per_step - kOverhead;
  };
  const auto widen = [&](double wanted_steps, double gap) {
    while (steps() < wanted_steps && (stride + 1) * seconds_per_knot <= gap) ++stride;
  };
  widen(kWantedSteps, kUsualGap);
  const bool strained = steps() < kFewestSteps;
  widen(kFewestSteps, kLongestGap);
  return {stride, static_cast<std::size_t>(std::clamp(steps(), kFewestSteps, kMostSteps)),
          strained};
}

}  // namespace roomwire
