#pragma once

#include <memory>
#include <vector>

#include "room/bank.hpp"
#include "room/position_index.hpp"
#include "room/trajectory.hpp"

namespace roomwire {

/// What both sites must agree on.
struct Scene {
  std::shared_ptr<const Bank> bank;
  std::vector<Source> sources;
  Motion motion;

  bool moves() const { return std::ranges::any_of(sources, &Source::moves); }
  /// From where each source stands or starts, to each microphone. Silent for a source with a close
  /// microphone: a bank does not know that signal's level or delay.
  FilterMatrix responses() const;
};

/// The response of a source that stands at `place`: that of the bank position there, or a blend
/// of its neighbours.
Signal response_at(const Bank& bank, Vec3 place, bool blend = true);
Signal response_of(const Bank& bank, const Blend& parts);

}  // namespace roomwire
