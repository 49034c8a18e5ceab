#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "config/sensor_settings.hpp"
#include "encoder-node/sensors/opentrack.hpp"
#include "net/osc.hpp"

namespace roomwire {

struct Reading {
  /// In room metres. NaN if what came could not be read.
  Vec3 place;
  /// It changed only some coordinates, so another may complete it in a moment.
  bool partial = false;
};

/// An ADM-OSC address, and the run of coordinates that it sets.
struct AdmField {
  std::string_view name;
  bool polar;
  std::size_t first;
  std::size_t count;
};

/// Picks one source's readings out of the datagrams that reach its port.
class SensorReader {
 public:
  /// `start` gives the coordinates that ADM-OSC has not sent yet.
  SensorReader(SensorSettings settings, Vec3 start);

  /// None if the datagram is about something else.
  std::vector<Reading> read(std::string_view datagram);
  /// The answers to the ADM-OSC queries of the last datagram.
  const std::vector<std::string>& replies() const { return replies_; }
  const OpenTrackFollower& opentrack() const { return opentrack_; }

 private:
  using Triple = std::array<double, 3>;

  std::vector<Reading> read_osc(std::string_view datagram);
  void read_adm(const OscMessage& message, std::vector<Reading>& readings);
  Reading set_adm(const AdmField& field, const std::vector<double>& numbers);
  std::vector<Reading> read_opentrack(std::string_view datagram);
  std::vector<Reading> read_posistagenet(std::string_view datagram);

  SensorSettings settings_;
  /// The ADM-OSC object in both of its forms, since a distance of 0 would lose the angles.
  Triple cartesian_{};
  Triple polar_{};
  std::vector<std::string> replies_;
  bool reports_validity_ = false;
  OpenTrackFollower opentrack_;
};

}  // namespace roomwire
