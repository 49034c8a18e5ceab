#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "room/geometry.hpp"
#include "room/track.hpp"

namespace roomwire {

enum class SensorFormat { kAdmOsc, kOsc, kPosiStageNet, kOpenTrack, kCsv };

/// One of a sensor's axes, or its opposite.
enum class Axis { kX = 1, kY, kZ, kMinusX = -1, kMinusY = -2, kMinusZ = -3 };

/// From a sensor's numbers to room metres, in the order of the members.
struct Transform {
  /// One factor, or one for each of the sensor's axes.
  std::vector<double> scale{1};
  /// The sensor's axes that point along the room's x, y and z.
  std::vector<Axis> axes;
  /// Degrees counter-clockwise about z.
  double rotation = 0;
  Vec3 offset;

  Vec3 to_room(Vec3 reading) const;
  /// The inverse. An axis whose scale is 0 reads 0.
  Vec3 to_sensor(Vec3 place) const;
};

/// Where a moving source's position comes from.
struct SensorSettings {
  SensorFormat format = SensorFormat::kAdmOsc;
  /// ADDR:PORT, which may be a multicast group.
  std::string listen;
  /// The network interface on which to join a group.
  std::string interface;
  /// Addresses, or networks such as 10.0.0.0/24.
  std::vector<std::string> allow;
  /// The ADM-OSC object or the PosiStageNet tracker.
  std::size_t id = 1;
  /// Where answers to ADM-OSC queries go, beside the port that asked.
  std::size_t reply_port = 4002;
  /// Whether centring OpenTrack moves the source to `offset`, or leaves it where it is.
  bool follow_centering = false;
  /// Of plain OSC.
  std::string address;
  /// Of a CSV track.
  std::filesystem::path file;
  Transform transform;
  double latency_ms = 0;
  double smoothing_ms = 150;
  /// Metres in a second.
  double max_speed = 10;

  bool is_live() const { return format != SensorFormat::kCsv; }
  /// Gives `listen` and the axes the format's defaults, where they are empty.
  void complete();
  /// Reads a CSV sensor's file, into room metres and times of emission. Throws InputError.
  Track track() const;
};

}  // namespace roomwire
