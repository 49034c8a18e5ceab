#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "field/playback/playback_settings.hpp"
#include "room/bank.hpp"

namespace roomwire {

/// Each loudspeaker's place from the listener's head; none for a subwoofer or an Ambisonic
/// channel. Empty for the mirror layout, whose places are the microphones'. Headphones are one to
/// each side.
std::vector<std::optional<Vec3>> loudspeaker_places(const PlaybackSettings& settings);
/// The number of feeds.
std::size_t playback_channels(const PlaybackSettings& settings, std::size_t microphones);
/// For the log, as in "a ring of 8".
std::string playback_name(const PlaybackSettings& settings);

/// Where in the microphones' room the listener is.
struct Seat {
  Vec3 place;
  /// In degrees.
  double facing = 0;

  /// A direction in the room as the listener has it: x ahead, and y to the left.
  Vec3 turned(Vec3 v) const {
    const Vec3 forward = direction(facing);
    return {dot(v, forward), cross(forward, v).z, v.z};
  }
};

/// Throws InputError if the microphones' places are unknown.
Seat listening_seat(const PlaybackSettings& settings, const Bank::Shape& bank);

/// For Renderer::Options::playback; empty for the mirror layout. Each microphone stands for a
/// loudspeaker in its place, which is panned onto the real ones, heard through the HRTF or encoded
/// as Ambisonics. Throws InputError if the microphones' places are unknown or the HRTF cannot be
/// read.
FilterMatrix playback_matrix(const PlaybackSettings& settings, const Bank::Shape& bank,
                             double speed_of_sound);

}  // namespace roomwire
