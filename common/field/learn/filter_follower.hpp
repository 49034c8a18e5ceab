#pragma once

#include <optional>

#include "field/design/causal_design.hpp"
#include "field/extract/room_model.hpp"

namespace roomwire {

/// Designs the filters for one set of responses after another, each from the last.
class FilterFollower {
 public:
  explicit FilterFollower(RoomShape shape) : shape_(std::move(shape)) {}

  /// `fit_db` is about how well the responses explain the room: the filters trust them that far.
  RoomModel design(FilterMatrix responses, double fit_db);

  /// For responses that are unlike the last.
  void forget() { designer_.reset(); }

 private:
  RoomShape shape_;
  std::optional<CausalDesigner> designer_;
};

}  // namespace roomwire
