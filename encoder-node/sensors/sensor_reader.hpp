#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "config/sensor_settings.hpp"
#include "encoder-node/sensors/formats.hpp"

namespace roomwire {

struct Reading {
  /// In room metres. NaN if what came could not be read.
  Vec3 place;
  /// It changed only some coordinates, so another may complete it in a moment.
  bool partial = false;
};

/// Picks one source's readings out of the datagrams that reach its port.
class SensorReader {
 public:
  /// `start` gives the coordinates that ADM-OSC has not sent yet.
  SensorReader(SensorSettings settings, Vec3 start);

  /// None if the datagram is about something else.
  std::vector<Reading> read(std::string_view datagram);

 private:
  using Triple = std::array<double, 3>;

  std::vector<Reading> read_osc(std::string_view datagram);
  std::optional<Reading> read_adm(const OscMessage& message);
  std::vector<Reading> read_posistagenet(std::string_view datagram);

  SensorSettings settings_;
  /// The ADM-OSC object in both of its forms, since a distance of 0 would lose the angles.
  Triple cartesian_{};
  Triple polar_{};
  bool reports_validity_ = false;
};

}  // namespace roomwire
