#pragma once

#include <vector>

#include "field/ambience/basis.hpp"
#include "field/ambience/spatial_statistics.hpp"

namespace roomwire {

/// Turns a Basis towards the principal components of the sound, or back to the microphones as they
/// are. Each step is a rotation of two channels by at most 45 degrees, which leaves the others
/// alone, and which a cross-fade of 2.5 ms hides.
class BasisTracker {
 public:
  struct Change {
    std::size_t channel = 0;
    BasisPattern pattern;
  };
  /// How the frame before was coded.
  struct Coding {
    /// For each channel, whether it was sent.
    std::vector<bool> carried;
    /// Some were left out for want of bytes.
    bool starved = false;
    /// The least gain for which a rotation pays, in nepers of one channel's noise.
    float least_gain = 0;
  };

  /// The patterns of the next step, if there is one worth taking. The caller sets them.
  std::vector<Change> step(Basis& basis, const SpatialStatistics& sound, const Coding& coding);

  /// Whether it is heading for the principal components.
  bool rotates() const { return rotates_; }
  /// Whether `sound` would be coded with less noise in those, by this tracker's rule.
  static bool is_worth_rotating(const SpatialStatistics& sound, bool rotated);
  /// Rotated channels share out their noise, where a microphone's own stays under its own sound.
  static constexpr float kRotationPenaltyDb = 1.5F;

 private:
  bool rotates_ = false;
  /// The revision of the statistics in which it last found nothing to do.
  std::size_t idle_at_ = 0;
};

}  // namespace roomwire
