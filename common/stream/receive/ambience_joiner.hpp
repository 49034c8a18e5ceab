#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "stream/wire/format.hpp"

namespace roomwire {

/// Joins the fragments of each frame's ambience. Those of its copies may be cut elsewhere.
class AmbienceJoiner {
 public:
  explicit AmbienceJoiner(std::size_t frames) : slots_(frames) {}

  /// The whole, if this fragment completes it. The fragment must lie within `size`, and begin and
  /// end on a multiple of kFragmentUnit or at the end.
  std::optional<std::string_view> add(std::int64_t frame, std::size_t size, std::size_t offset,
                                      std::string_view fragment) {
    const auto units_in = [](std::size_t bytes) {
      return (bytes + kFragmentUnit - 1) / kFragmentUnit;
    };
    Slot& slot = slots_[ring_index(frame, slots_.size())];
    if (slot.frame != frame || slot.bytes.size() != size) {
      slot = {frame, std::string(size, '\0'), std::vector<bool>(units_in(size))};
    }
    slot.bytes.replace(offset, fragment.size(), fragment);
    std::fill_n(slot.known.begin() + static_cast<std::ptrdiff_t>(offset / kFragmentUnit),
                units_in(fragment.size()), true);
    if (std::ranges::count(slot.known, false) > 0) return std::nullopt;
    return slot.bytes;
  }

 private:
  struct Slot {
    std::optional<std::int64_t> frame;
    std::string bytes;
    std::vector<bool> known;
  };

  std::vector<Slot> slots_;
};

}  // namespace roomwire
