#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "field/playback.hpp"
#include "field/playback_trims.hpp"
#include "room-tool/file_tape.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {
namespace {

struct RenderFiles {
  std::filesystem::path sources;
  std::filesystem::path feeds;
};

void apply_gains(const std::vector<SourceSettings>& sources, View block) {
  for (std::size_t source = 0; source < sources.size(); ++source) {
    const double gain = sources[source].mute ? 0 : gain_from_decibels(sources[source].gain_db);
    for (float& sample : block[source]) sample *= static_cast<float>(gain);
  }
}

void render_file(const Settings& settings, const RenderFiles& files) {
  const LoadedScene loaded = load_scene(settings);
  const Scene& scene = loaded.scene;
  const Bank::Shape& bank = scene.bank->shape();
  const std::size_t channels = playback_channels(settings.loudspeakers, bank.channels);
  FileTape file(settings, files.sources, files.feeds, {scene.sources.size(), "sources", channels});
  Trims trims(settings.loudspeakers, channels, settings.sample_rate);
  const Pace pace{.block = settings.audio.block, .sample_rate = settings.sample_rate};
  Renderer renderer(
      scene, {.pace = pace,
              .playback = playback_matrix(settings.loudspeakers, bank, settings.speed_of_sound),
              .progress = console_progress()});

  const Tape plain = file.tape();
  Tape trimmed = plain;
  trimmed.frames += trims.longest_delay();
  trimmed.read = [&](View sources) {
    plain.read(sources);
    apply_gains(settings.sources, sources);
  };
  trimmed.write = [&](View feeds) {
    trims.process(feeds);
    plain.write(feeds);
  };
  TrackTrajectory trajectory = loaded.trajectory();
  render_tape(renderer, pace.block, trajectory, trimmed);
  file.finish();
}

}  // namespace

void add_render_verb(Command tool) {
  Command verb = tool.verb("render", "Play sources through the bank onto the loudspeakers' feeds");
  const RoomArguments room(verb);
  auto files = std::make_shared<RenderFiles>();
  verb.required("SOURCES.wav", files->sources, "One channel for each source")
      .required("SPEAKERS.wav", files->feeds, "Written with one channel for each loudspeaker")
      .run([room, files] { render_file(room.load(), *files); });
}

}  // namespace roomwire
