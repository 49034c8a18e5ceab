#include "field/learn/filter_follower.hpp"

namespace roomwire {

RoomModel FilterFollower::design(FilterMatrix responses, double fit_db) {
  constexpr std::size_t kFirstSteps = 60;
  constexpr std::size_t kFurtherSteps = 30;
  // More than this would cost more fit than it saves, in rooms that are weak in the bass.
  const double regularisation = std::clamp(0.02 * std::pow(10, -fit_db / 10), 3e-5, 2e-3);
  const auto invert = [&](const FilterMatrix& plant) {
    const std::size_t steps = designer_ ? kFurtherSteps : kFirstSteps;
    const CausalGoal goal{shape_.sample_rate, shape_.delay, shape_.filter_taps, regularisation};
    if (!designer_) designer_.emplace(plant, goal, usual_ringing(goal));
    return designer_->redesign(plant, regularisation, steps);
  };
  FilterMatrix filters = extraction_filters(responses, shape_, invert);
  return {std::move(responses), std::move(filters)};
}

}  // namespace roomwire
