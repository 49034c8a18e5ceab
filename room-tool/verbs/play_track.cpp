#include <fmt/core.h>

#include <thread>

#include "config/room_arguments.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "net/osc.hpp"
#include "net/udp.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

struct PlayTrackArguments {
  std::filesystem::path track;
  std::string source;
  std::string to;
  double rate = 120;
  std::optional<double> start;
  bool loop = false;
  std::filesystem::path sound;
};

const SensorSettings& find_sensor(const Settings& settings, const std::string& name) {
  for (const SourceSettings& source : settings.sources) {
    const bool follows = source.sensor && source.sensor->format == SensorFormat::kAdmOsc;
    if (follows && (name.empty() || source.name == name)) return *source.sensor;
  }
  settings.origins.fail(
      "sources", fmt::format("no source{} follows ADM-OSC; give it 'sensor: {{format: adm-osc}}'",
                             name.empty() ? "" : " called " + in_quotes(name)));
}

void require_reach(const Track& track, const PlayTrackArguments& options,
                   const Transform& transform) {
  for (const Track::Point& point : track.points()) {
    const Vec3 sent = transform.to_sensor(point.place);
    if (std::max({std::abs(sent.x), std::abs(sent.y), std::abs(sent.z)}) <= 1 + 1e-6) continue;
    throw InputError(
        fmt::format("{}: at {:g} s, {} is beyond ADM-OSC's range of -1 to 1; raise the sensor's "
                    "'scale', or move its 'offset'",
                    options.track.string(), point.seconds, place_text(point.place)));
  }
}

std::string adm_message(std::size_t object, Vec3 position) {
  return encode_osc(fmt::format("/adm/obj/{}/xyz", object),
                    {static_cast<float>(position.x), static_cast<float>(position.y),
                     static_cast<float>(position.z)});
}

double duration_of(const std::filesystem::path& sound) {
  const SoundReader reader(sound);
  return static_cast<double>(reader.frames()) / reader.sample_rate();
}

void play_track(const Settings& settings, const PlayTrackArguments& options) {
  if (options.rate < 1 || options.rate > 1000) throw InputError("--rate must be from 1 to 1000");
  const SensorSettings& sensor = find_sensor(settings, options.source);
  const Track track = read_track(options.track);
  require_reach(track, options, sensor.transform);
  const double duration =
      options.sound.empty() ? track.points().back().seconds : duration_of(options.sound);
  const Address target = resolve(parse_host_port(options.to.empty() ? sensor.listen : options.to));
  NetworkThread network;
  UdpSocket socket(network, target.near_end(), {{sensor.interface}}, {});
  // A reading is timed by its arrival, so nothing should come between working it out and sending
  // it.
  request_realtime_priority(settings.audio.priority);

  const SystemClock clock;
  const double start = clock.now() + (options.start ? *options.start - clock.time_of_day() : 0);
  for (double due = clock.now(), seconds = -INFINITY; options.loop || seconds < duration;) {
    std::this_thread::sleep_for(std::chrono::duration<double>(due - clock.now()));
    due = std::max(due, clock.now() - 0.5 / options.rate) + 1 / options.rate;
    seconds = clock.now() - start - sensor.latency_ms / 1000;
    if (options.loop && duration > 0) seconds = std::fmod(seconds, duration);
    const Vec3 position = sensor.transform.to_sensor(track.at(seconds));
    if (const auto error = socket.send(adm_message(sensor.id, position), target)) {
      throw std::runtime_error(
          fmt::format("cannot send to {} ({})", target.text(), error.message()));
    }
  }
}

}  // namespace

void add_play_track_verb(Command tool) {
  const auto options = std::make_shared<PlayTrackArguments>();
  Command verb = tool.verb("play-track", "Send a track as ADM-OSC, to rehearse without a tracker");
  const RoomArguments room(verb);
  verb.required("TRACK.csv", options->track,
                "A table with the columns t, x, y and perhaps z, in room metres")
      .option("--source", options->source,
              "The source to move; by default the first that follows ADM-OSC")
      .option("--to", options->to, "HOST:PORT; by default where that source's sensor listens")
      .option("--rate", options->rate, "Readings in a second")
      .option("--start", options->start, "The Unix time at which t is 0; by default now")
      .option("--along", options->sound, "A sound file whose end is taken for the track's")
      .flag("--loop", options->loop, "Start again at the track's end")
      .run([room, options] { play_track(room.load(), *options); });
}

}  // namespace roomwire
