#include <spdlog/spdlog.h>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "field/playback/playback.hpp"
#include "field/playback/trims.hpp"
#include "node/take.hpp"
#include "room-tool/file_pass.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {
namespace {

struct RenderFiles {
  std::filesystem::path sources;
  std::filesystem::path feeds;
  bool ignore_tracks = false;
};

/// The room, with its sources where the take's tracks put them if the file is a node's take.
LoadedScene load_room(const Settings& settings, const RenderFiles& files) {
  const Tracks recorded = files.ignore_tracks ? Tracks() : read_take_tracks(files.sources);
  if (recorded.empty()) return load_scene(settings);
  spdlog::info("following the tracks recorded beside {}", files.sources.string());
  LoadedScene loaded = load_scene(settings, TrackFiles::kIgnore);
  loaded.tracks = recorded;
  loaded.scene.sources.resize(recorded.size());
  for (std::size_t index = 0; index < recorded.size(); ++index) {
    refuse_overwrite(files.feeds, {track_file_of(files.sources, index)});
    loaded.scene.sources[index].position = recorded[index]->at(0);
    loaded.scene.sources[index].moves = recorded[index]->points().size() > 1;
  }
  return loaded;
}

void render_file(const Settings& settings, const RenderFiles& files) {
  const LoadedScene loaded = load_room(settings, files);
  const Scene& scene = loaded.scene;
  const Bank::Shape& bank = scene.bank->shape();
  const std::size_t channels = playback_channels(settings.loudspeakers, bank.channels);
  FilePass file(settings, files.sources, files.feeds, {scene.sources.size(), "sources", channels});
  Fader fader(source_gains(scene.sources, settings.sources, &SourceSettings::gain_db),
              settings.sample_rate);
  Trims trims(settings.loudspeakers, channels, settings.sample_rate);
  const Pace pace{.block = settings.audio.block, .sample_rate = settings.sample_rate};
  Renderer renderer(
      scene, {.pace = pace,
              .playback = playback_matrix(settings.loudspeakers, bank, settings.speed_of_sound),
              .progress = console_progress()});

  const OfflinePass plain = file.pass();
  OfflinePass trimmed = plain;
  trimmed.frames += trims.longest_delay();
  trimmed.read = [&](View sources) {
    plain.read(sources);
    fader.process(sources);
  };
  trimmed.write = [&](View feeds) {
    trims.process(feeds);
    plain.write(feeds);
  };
  TrackTrajectory trajectory = loaded.trajectory();
  render_offline(renderer, pace.block, trajectory, trimmed);
  file.finish();
}

}  // namespace

void add_render_verb(Command tool) {
  Command verb = tool.verb("render", "Play sources through the bank onto the loudspeakers' feeds");
  const RoomArguments room(verb);
  auto files = std::make_shared<RenderFiles>();
  verb.required("SOURCES.wav", files->sources, "One channel for each source")
      .required("SPEAKERS.wav", files->feeds, "Written with one channel for each loudspeaker")
      .flag("--ignore-tracks", files->ignore_tracks,
            "Place a node's recording by the room file, and not by its recorded tracks")
      .run([room, files] { render_file(room.load(), *files); });
}

}  // namespace roomwire
