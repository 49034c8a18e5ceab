#pragma once

#include "config/scene_loader.hpp"

namespace roomwire {

/// How a performance differs from the day on which the room was measured.
struct Conditions {
  /// How far a standing player sways to either side, about once in three seconds.
  double sway_cm = 2;
  /// How much warmer the air is, in degrees Celsius.
  double warming = 1;
  double seconds = 4;
};

/// A stand-in for players: a tune of voiced notes for each, with some breath in them.
Signal improvisation(std::size_t players, std::size_t frames, double sample_rate);

/// What the microphones hear of an improvisation by the room's sources, with their own noise at
/// -60 dB. Sources that move follow the room's tracks.
Signal perform(const Settings& settings, const LoadedScene& room, const Conditions& conditions,
               const Progress& progress = {});

/// How far a standing source is from the nearest position of the bank, in metres.
double distance_from_bank(const Bank& bank, const Source& source);

}  // namespace roomwire
