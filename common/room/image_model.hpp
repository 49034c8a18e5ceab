#pragma once

#include <memory>
#include <vector>

#include "room/bank.hpp"
#include "room/microphones.hpp"

namespace roomwire {

/// A box with one corner at the origin, for the image method.
struct SimulatedRoom {
  /// A height of 0 makes it a plane, with no floor or ceiling.
  Vec3 size;
  /// Of pressure, at every wall; from -1 to 1.
  double reflection = 0.7;
  /// The most reflections on one path.
  std::size_t max_order = 10;
  /// The length of a response; 0 holds the longest path.
  std::size_t taps = 0;
  double sample_rate = 48000;
  double speed_of_sound = 343;
  std::vector<Microphone> microphones;

  bool contains(Vec3 place) const;
};

/// A source as the walls mirror it.
struct Image {
  /// 1 or -1 for each axis.
  Vec3 mirror;
  Vec3 offset;
  /// reflection ^ bounces.
  double gain = 1;

  Vec3 of(Vec3 source) const {
    return Vec3{mirror.x * source.x, mirror.y * source.y, mirror.z * source.z} + offset;
  }
};

/// Those that can be heard within the room's taps. Throws InputError if they are too many.
std::vector<Image> images_of(const SimulatedRoom& room);

/// The way from one image to one microphone.
struct Path {
  /// In samples.
  double delay = 0;
  /// pattern x reflection ^ bounces / (4 pi r).
  double gain = 0;
};

Path path_of(const SimulatedRoom& room, const Image& image, Vec3 source,
             const Microphone& microphone);

/// Computes each response when it is asked for. Throws InputError if one would not fit in memory.
std::shared_ptr<const Bank> simulated_bank(const SimulatedRoom& room, std::vector<Vec3> positions);

}  // namespace roomwire
