#include "field/ambience/bit_allocation.hpp"

#include <optional>

namespace roomwire {
namespace {

struct Step {
  const Offer* offer = nullptr;
  float gain = 0;
};

Step best_step(std::span<const Offer> menu, const Offer& from, std::size_t spare) {
  Step best;
  for (const Offer& offer : menu) {
    if (offer.bytes > from.bytes + spare) continue;
    // An offer that is better and no larger costs next to nothing.
    const float extra =
        std::max(0.1F, static_cast<float>(offer.bytes) - static_cast<float>(from.bytes));
    const float saving = from.error - offer.error;
    if (saving > best.gain * extra) best = {&offer, saving / extra};
  }
  return best;
}

}  // namespace

float Allocation::error() const {
  return std::transform_reduce(choices.begin(), choices.end(), 0.F, std::plus{},
                               [](const Offer& offer) { return offer.error; });
}

Allocation allocate(std::span<const std::vector<Offer>> menus, std::size_t bytes,
                    float least_price) {
  std::vector<Offer> choices;
  std::vector<Step> steps;
  std::size_t spare = bytes;
  for (const std::vector<Offer>& menu : menus) {
    choices.push_back(menu.front());
    steps.push_back(best_step(menu, menu.front(), bytes));
    spare -= std::min(spare, menu.front().bytes);
  }
  std::optional<float> price;
  while (!steps.empty()) {
    const auto step = std::ranges::max_element(steps, {}, &Step::gain);
    if (step->gain <= least_price) break;
    const auto index = static_cast<std::size_t>(step - steps.begin());
    const bool fits = step->offer->bytes <= choices[index].bytes + spare;
    if (fits) {
      spare = spare + choices[index].bytes - step->offer->bytes;
      choices[index] = *step->offer;
    } else if (!price) {
      price = step->gain;
    }
    *step = best_step(menus[index], choices[index], price ? spare : bytes);
  }
  return {std::move(choices), price.value_or(least_price)};
}

}  // namespace roomwire
