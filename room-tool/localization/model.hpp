#pragma once

#include <optional>
#include <vector>

#include "room/microphones.hpp"

namespace roomwire {

// The localization model of Kimura, Yamakata, Katsumoto and Kakehi (2008): the direction that a
// listener hears from an array, by the interaural time difference and the precedence effect. It
// holds only in the frontal horizontal plane. Equation numbers are the paper's.

struct LocalizationModel {
  /// How fast a later loudspeaker loses its say, per second. 0 is the conventional model.
  double alpha = 5250;
  double speed_of_sound = 340;
};

/// A microphone, and a loudspeaker that plays it.
struct ArrayPath {
  Microphone microphone;
  Vec3 loudspeaker;
  double gain = 1;
  double delay_seconds = 0;
};

/// The paper's array: outward shotgun microphones round the origin, the first at 0 degrees, and a
/// loudspeaker in the place of each.
std::vector<ArrayPath> ring_array(std::size_t count, double radius);

/// In degrees to the left of x, which the listener faces; from -90 to 90. Absent if no microphone
/// hears the source.
std::optional<double> predict_direction(const LocalizationModel& model,
                                        const std::vector<ArrayPath>& array, Vec3 source,
                                        Vec3 listener);

}  // namespace roomwire
