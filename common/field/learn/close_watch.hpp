#pragma once

#include <optional>
#include <vector>

#include "field/extract/room_model.hpp"

namespace roomwire {

/// Tells when a close microphone holds only bleed. A response that was fitted to that would be as
/// much too loud as the bleed is weak, and would burst when the player came in.
class CloseWatch {
 public:
  explicit CloseWatch(const RoomShape& shape);

  /// A few seconds of the room's inputs.
  void hear(ConstView inputs);
  /// For each source, whether it has a close microphone whose player has not been heard lately.
  std::vector<bool> resting() const;

 private:
  struct Player {
    /// The close microphone's level over the array's, when they play.
    std::optional<double> playing_db;
    /// The stretches of sound for which they still count as heard.
    int heard_for = 0;
  };

  RoomShape shape_;
  std::vector<Player> players_;
};

}  // namespace roomwire
