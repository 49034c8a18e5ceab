#include <spdlog/spdlog.h>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "field/playback/playback.hpp"
#include "field/playback/trims.hpp"
#include "node/stream_player.hpp"
#include "node/strip_defaults.hpp"
#include "node/take.hpp"
#include "room-tool/file_pass.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/take_replay.hpp"
#include "room/blank_bank.hpp"
#include "room/microphones.hpp"

namespace roomwire {
namespace {

struct RenderFiles {
  std::filesystem::path sources;
  std::filesystem::path feeds;
  bool ignore_tracks = false;
};

/// The room, with its sources where the take's tracks put them if the file is a node's take.
LoadedScene load_room(const Settings& settings, const Tracks& recorded) {
  require_sources(settings);
  if (recorded.empty()) return load_scene(settings);
  LoadedScene loaded = load_scene(settings, TrackFiles::kIgnore);
  loaded.tracks = recorded;
  loaded.scene.sources.resize(recorded.size());
  for (std::size_t index = 0; index < recorded.size(); ++index) {
    loaded.scene.sources[index].position = recorded[index]->at(0);
    loaded.scene.sources[index].moves = recorded[index]->points().size() > 1;
  }
  return loaded;
}

/// For a take that needs no bank: its sources are only named, for their gains.
LoadedScene name_sources(const Settings& settings, const TakeReplay& take, std::size_t count) {
  std::vector<Vec3> places = positions_of(settings.microphones.placed());
  if (places.size() != take.shape().channels) places = take.shape().microphones;
  LoadedScene loaded{{blank_bank(settings.sample_rate, take.shape().channels, places)},
                     Tracks(count)};
  loaded.scene.sources.resize(count);
  for (std::size_t at = 0; at < std::min(count, settings.sources.size()); ++at) {
    loaded.scene.sources[at].name = settings.sources[at].name;
  }
  return loaded;
}

void render_file(const Settings& settings, const RenderFiles& files) {
  const Tracks recorded = files.ignore_tracks ? Tracks() : read_take_tracks(files.sources);
  if (!recorded.empty()) {
    spdlog::info("following the tracks recorded beside {}", files.sources.string());
  }
  for (std::size_t index = 0; index < recorded.size(); ++index) {
    refuse_overwrite(files.feeds, {track_file_of(files.sources, index)});
  }
  std::optional<TakeReplay> take;
  if (!files.ignore_tracks && has_take_field(files.sources)) {
    take.emplace(files.sources, recorded.size(), settings.sample_rate);
    refuse_overwrite(files.feeds, take->files());
  }
  const bool complete = take && take->is_complete();
  const LoadedScene loaded =
      complete ? name_sources(settings, *take, recorded.size()) : load_room(settings, recorded);
  const Scene& scene = loaded.scene;
  const Bank::Shape& bank = scene.bank->shape();
  if (take) take->require_microphones(bank);

  const std::size_t channels = playback_channels(settings.loudspeakers, bank.channels);
  FilePass file(settings, files.sources, files.feeds,
                {std::max<std::size_t>(scene.sources.size(), 1), "sources", channels});
  if (settings.loudspeakers.is(PlaybackSettings::Layout::kFivePointOne)) {
    file.writer().label_as_five_point_one();
  }
  const GroupGains gains = default_gains(played_strips(
      settings, {.sources = scene.sources, .ambience = take && take->has_ambience()}));
  Fader fader(gains.sources, settings.sample_rate);
  Trims trims(settings.loudspeakers, channels, settings.sample_rate);

  const Pace pace{.block = settings.audio.block, .sample_rate = settings.sample_rate};
  const Renderer::Options options{
      .pace = pace,
      .playback = playback_matrix(settings.loudspeakers, bank, settings.speed_of_sound),
      .progress = console_progress(),
      .ambience = take && take->has_ambience()};
  const auto renderer =
      complete ? take->renderer(options) : std::make_unique<Renderer>(scene, options);

  const OfflinePass plain = file.pass();
  OfflinePass trimmed = plain;
  trimmed.frames += trims.longest_delay();
  trimmed.read = [&](View sources) {
    plain.read(sources);
    if (take) take->withhold_from(sources);
    fader.process(sources);
  };
  trimmed.write = [&](View feeds) {
    trims.process(feeds);
    plain.write(feeds);
  };
  TrackTrajectory trajectory = loaded.trajectory();
  render_offline(*renderer, pace.block, trajectory, trimmed, [&](std::int64_t frame) {
    return take ? take->prepare(*renderer, frame, pace.block, gains.ambience) : ConstView();
  });
  file.finish();
}

}  // namespace

void add_render_verb(Command tool) {
  Command verb = tool.verb("render", "Play sources through the bank onto the loudspeakers' feeds");
  const RoomArguments room(verb);
  const PassFiles files(verb, {"SOURCES.wav", "One channel for each source"},
                        {"SPEAKERS.wav", "Written with one channel for each loudspeaker"});
  auto ignore_tracks = std::make_shared<bool>();
  verb.flag("--ignore-tracks", *ignore_tracks,
            "Play a node's take by the room file alone, without its tracks, responses and ambience")
      .run([room, files, ignore_tracks] {
        render_file(room.load(), {files.input(), files.output(), *ignore_tracks});
      });
}

}  // namespace roomwire
