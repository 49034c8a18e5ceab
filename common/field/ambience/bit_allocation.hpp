#pragma once

#include <span>
#include <vector>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// One way to code a signal's frame.
struct Offer {
  std::size_t bytes = 0;
  /// The energy of the error that it leaves in the field.
  float error = 0;
  /// The caller's name for it.
  std::size_t mode = 0;
};

struct Allocation {
  /// One for each menu.
  std::vector<Offer> choices;
  /// The error that one more byte would have removed.
  float price = 0;

  float error() const;
};

/// Chooses one offer from each menu. It starts from each menu's first, and keeps taking the step
/// that removes the most error for each byte, until `bytes` are spent or no step removes
/// `least_price` a byte. Only the first offers can exceed `bytes`.
Allocation allocate(std::span<const std::vector<Offer>> menus, std::size_t bytes,
                    float least_price);

}  // namespace roomwire
