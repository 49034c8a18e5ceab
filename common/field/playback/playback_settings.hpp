#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "room/geometry.hpp"

namespace roomwire {

/// What the listening room plays on.
struct PlaybackSettings {
  enum class Layout { kMirror, kStereo, kFivePointOne, kHeadphones };
  struct Ring {
    std::size_t count = 0;
    double first_angle = 0;
  };
  struct Trim {
    /// From 1.
    std::size_t channel = 0;
    double gain_db = 0;
    double delay_ms = 0;
    bool invert = false;
    bool mute = false;
  };

  /// It holds unless there is a ring or there are positions.
  Layout layout = Layout::kMirror;
  std::optional<Ring> ring;
  /// From the listener's head.
  std::vector<Vec3> positions;
  std::filesystem::path hrtf = "/usr/share/libmysofa/default.sofa";
  /// The place and the direction in the microphones' room that the listener takes.
  std::optional<Vec3> listener;
  std::optional<double> facing;
  double gain_db = 0;
  std::vector<Trim> trims;

  bool is(Layout named) const { return layout == named && !ring && positions.empty(); }
};

}  // namespace roomwire
