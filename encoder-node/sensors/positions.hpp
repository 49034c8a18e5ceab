#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "audio/driver.hpp"
#include "config/scene_loader.hpp"
#include "encoder-node/sensors/tracker.hpp"
#include "monitor/snapshot.hpp"
#include "net/retried.hpp"
#include "net/udp.hpp"
#include "room/position_index.hpp"

namespace roomwire {

/// Where an encoder's sources are: as their live sensors say, or else on their tracks.
class Positions final : public Trajectory {
 public:
  /// Throws InputError for a sensor's bad address or list of senders. It opens no port. A node that
  /// runs (`live`) waits for a name, an address or an interface that is not there yet.
  Positions(const Settings& settings, const LoadedScene& room, bool live);
  ~Positions() override;

  /// Opens the sensors' ports. `priority` is the audio thread's.
  void listen(int priority);

  /// Audio thread, before each block, whose first frame was captured `latency` seconds before
  /// `time`.
  void advance(std::size_t frames, Driver::Time time, double latency);
  Vec3 at(std::size_t source, std::int64_t knot) override;

  /// Any other thread. Nothing for a source that has no live sensor.
  std::optional<SensorStats> stats(std::size_t source) const;

 private:
  struct Sensor;
  void tick();
  void receive(const std::string& port, std::string_view datagram, const Address& sender);
  void answer(const Sensor& sensor, const Address& asker);
  void take(Sensor& sensor, double arrival, const Reading& reading) const;

  TrackTrajectory tracks_;
  PositionIndex bank_;
  std::int64_t hop_;
  /// One for each source, or null.
  std::vector<std::unique_ptr<Sensor>> sensors_;

  // The audio thread's.
  AudioClock audio_clock_;
  std::int64_t frames_ = 0;
  double now_ = 0;

  NetworkThread network_;
  /// By their addresses.
  std::map<std::string, Retried<UdpSocket>> sockets_;
};

}  // namespace roomwire
