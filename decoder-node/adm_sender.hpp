#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "field/playback/playback.hpp"
#include "net/udp.hpp"
#include "realtime/periodic_thread.hpp"

namespace roomwire {

/// A source as an outside renderer is to place it.
struct AdmObject {
  std::string name;
  /// In metres from the listener: x ahead, y left, z up.
  Vec3 place;
  /// With the name, it tells the object from the others.
  std::string room;

  bool operator==(const AdmObject&) const = default;
};

/// From the seat that the loudspeakers' layouts use, or from the origin if the bank does not say
/// where its microphones are.
AdmObject adm_object(const std::string& name, Vec3 position, const PlaybackSettings& loudspeakers,
                     const Bank::Shape& bank);

/// Sends the sources' names and positions as ADM-OSC, from a thread of its own: whatever has
/// changed, and everything once a second for a renderer that starts late. An object keeps its
/// number for as long as it is there.
class AdmSender {
 public:
  /// It is called on the sender's thread.
  using Objects = std::function<std::vector<AdmObject>()>;

  /// Throws InputError for a bad address, but waits for a name that does not resolve.
  AdmSender(const PlaybackSettings::AdmOutput& settings, Objects objects);

 private:
  void tick();
  void send(const std::string& datagram);

  PlaybackSettings::AdmOutput settings_;
  Objects objects_;
  NamedAddress renderer_;
  NetworkThread network_;
  CallingSocket socket_;
  /// By number, from the first. A number that is free has no object.
  std::vector<std::optional<AdmObject>> sent_;
  double next_refresh_ = 0;
  bool warned_ = false;
  PeriodicThread thread_;
};

}  // namespace roomwire
