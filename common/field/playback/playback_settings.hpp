#pragma once

#include <filesystem>
#include <optional>
#include <string>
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
  struct Ambisonics {
    std::size_t order = 1;
  };
  /// For an outside renderer: the sources' positions, as ADM-OSC.
  struct AdmOutput {
    /// HOST:PORT.
    std::string to;
    /// The object of the first source.
    std::size_t first_id = 1;
    /// The metres that 1 stands for.
    double scale = 10;
    double rate_hz = 50;
  };
  struct Trim {
    /// From 1.
    std::size_t channel = 0;
    double gain_db = 0;
    double delay_ms = 0;
    bool invert = false;
    bool mute = false;
  };

  /// It holds unless there is a ring, there are positions or there is Ambisonics.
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
  std::optional<Ambisonics> ambisonics;
  std::optional<AdmOutput> adm_osc;

  bool is(Layout named) const {
    return layout == named && !ring && positions.empty() && !ambisonics;
  }
};

}  // namespace roomwire
