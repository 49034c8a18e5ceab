#include "encoder-node/sensors/positions.hpp"

#include <spdlog/spdlog.h>

#include "files/input_error.hpp"
#include "net/allow_list.hpp"
#include "net/checks.hpp"

namespace roomwire {

struct Positions::Sensor {
  Sensor(const SensorSettings& settings, const Source& source, bool live)
      : name(source.name),
        listen(settings.listen),
        reply_port(static_cast<std::uint16_t>(settings.reply_port)),
        multicast{settings.interface},
        senders(settings.allow, live),
        reader(settings, source.position),
        tracker(settings, source.position) {
    if (!live) check_interface(multicast);
    const NamedAddress named = checked_name(listen, live);
    port = named.all().empty() ? listen : named.address().text();
    if (!named.all().empty() && !named.address().is_loopback() && settings.allow.empty()) {
      throw InputError(
          "a sensor that listens beyond loopback needs 'allow', with its tracker's address");
    }
  }

  std::string name;
  std::string listen;
  /// The same for sensors that share one, however they write it.
  std::string port;
  std::uint16_t reply_port;
  MulticastSettings multicast;
  AllowList senders;
  SensorReader reader;
  Tracker tracker;
  SensorStats stats;
  std::optional<double> last_reading;
};

Positions::Positions(const Settings& settings, const LoadedScene& room, bool live)
    : tracks_(room.trajectory()),
      bank_(room.scene.bank->shape().positions),
      hop_(static_cast<std::int64_t>(room.scene.motion.hop)),
      sensors_(settings.sources.size()),
      audio_clock_(settings.sample_rate) {
  for (std::size_t source = 0; source < sensors_.size(); ++source) {
    const std::optional<SensorSettings>& sensor = settings.sources[source].sensor;
    if (!sensor || !sensor->is_live()) continue;
    try {
      sensors_[source] = std::make_unique<Sensor>(*sensor, room.scene.sources[source], live);
    } catch (const InputError& error) {
      settings.origins.fail(fmt::format("sources.{}.sensor", source + 1), error.what());
    }
  }
}

Positions::~Positions() {
  network_.stop();
}

void Positions::listen(int priority) {
  for (const auto& sensor : sensors_) {
    if (!sensor) continue;
    sockets_.try_emplace(
        sensor->port, sensor->listen, [this, own = sensor.get()](const auto& name) {
          return std::make_unique<UdpSocket>(network_, name.address(),
                                             SocketSettings{own->multicast},
                                             std::bind_front(&Positions::receive, this, own->port));
        });
    spdlog::info("'{}' follows a sensor on {}", sensor->name, sensor->port);
  }
  // Readings are timed as they are read, so the thread must not be kept waiting.
  if (!sockets_.empty()) network_.start(network_priority(priority), [this] { tick(); });
}

void Positions::tick() {
  const double now = SystemClock().now();
  for (auto& [port, socket] : sockets_) socket.tick(now);
  for (const auto& sensor : sensors_) {
    if (sensor) sensor->senders.refresh(now);
  }
}

void Positions::receive(const std::string& port, std::string_view datagram, const Address& sender) {
  const double arrival = SystemClock().now();
  for (const auto& sensor : sensors_) {
    if (!sensor || sensor->port != port) continue;
    if (sensor->senders.admits(sender.host)) {
      for (const Reading& reading : sensor->reader.read(datagram)) take(*sensor, arrival, reading);
      answer(*sensor, sender);
    } else if (sensor->stats.forbidden++ == 0) {
      spdlog::warn("'{}' ignores readings from {}, which is not in its sensor's 'allow'",
                   sensor->name, sender.host);
    }
  }
}

void Positions::answer(const Sensor& sensor, const Address& asker) {
  for (const std::string& reply : sensor.reader.replies()) {
    UdpSocket& socket = *sockets_.at(sensor.port).get();
    socket.send(reply, {{asker.host, sensor.reply_port}, asker.called});
    if (asker.port != sensor.reply_port) socket.send(reply, asker);
  }
}

void Positions::take(Sensor& sensor, double arrival, const Reading& reading) const {
  switch (sensor.tracker.add(arrival, reading)) {
    case Tracker::Verdict::kInvalid:
      ++sensor.stats.invalid;
      break;
    case Tracker::Verdict::kJump:
      ++sensor.stats.jumps;
      break;
    case Tracker::Verdict::kTaken:
      ++sensor.stats.readings;
      sensor.last_reading = arrival;
      if (bank_.outside(reading.place)) ++sensor.stats.outside;
      break;
  }
}

void Positions::advance(std::size_t frames, Driver::Time time, double latency) {
  now_ = std::chrono::duration<double>(time.time_since_epoch()).count();
  audio_clock_.observe(frames_, now_ - latency);
  frames_ += static_cast<std::int64_t>(frames);
}

Vec3 Positions::at(std::size_t source, std::int64_t knot) {
  if (!sensors_[source]) return tracks_.at(source, knot);
  return sensors_[source]->tracker.at(audio_clock_.time_of(knot * hop_), now_);
}

std::optional<SensorStats> Positions::stats(std::size_t source) const {
  const std::unique_ptr<Sensor>& sensor = sensors_[source];
  if (!sensor) return std::nullopt;
  const std::scoped_lock lock(network_.mutex());
  SensorStats stats = sensor->stats;
  if (sensor->last_reading) stats.age_s = SystemClock().now() - *sensor->last_reading;
  stats.may_rest = sensor->last_reading && sensor->tracker.may_rest();
  stats.recenterings = sensor->reader.opentrack().recenterings();
  stats.clipped = sensor->reader.opentrack().clipped();
  return stats;
}

}  // namespace roomwire
