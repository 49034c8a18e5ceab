#include <fmt/core.h>

#include <memory>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "dsp/resample.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/simulation.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

struct SimulateArguments {
  /// The dry sounds, and then the output.
  std::vector<fs::path> files;
  std::optional<double> noise_db;
};

/// The channels of all files, at the room's rate, padded to the longest.
Signal read_dry(const std::vector<fs::path>& files, const Settings& settings) {
  std::vector<Signal> sounds;
  std::size_t channels = 0;
  std::size_t frames = 0;
  for (const fs::path& file : files) {
    const Sound sound = read_sound(file);
    if (energy(sound.signal) == 0)
      throw InputError(file.string() + ": is silent; give a recording of the source");
    sounds.push_back(resample(sound.signal, sound.sample_rate, settings.sample_rate));
    channels += sounds.back().channels();
    frames = std::max(frames, sounds.back().frames());
  }
  if (channels != settings.sources.size()) {
    throw InputError(fmt::format(
        "{} has {} sources, but the dry sounds have {} channels; give one channel for each source, "
        "and then the file to write",
        settings.file.string(), settings.sources.size(), channels));
  }
  Signal dry(channels, frames);
  std::size_t next = 0;
  for (const Signal& sound : sounds) {
    copy(sound, dry.view().channel_range(next, sound.channels()));
    next += sound.channels();
  }
  return dry;
}

void simulate(const Settings& settings, const SimulateArguments& arguments) {
  const fs::path& output = arguments.files.back();
  const std::vector<fs::path> inputs(arguments.files.begin(), arguments.files.end() - 1);
  if (arguments.noise_db > 60)
    throw InputError("--noise-db is from the signal's level: give a value such as -60");
  refuse_overwrite(output, inputs);
  refuse_overwrite(output, input_files(settings));
  const Progress progress = console_progress();
  require_sources(settings);
  const LoadedScene loaded = load_scene(settings);
  const Signal dry = read_dry(inputs, settings);
  require_sound_format(output, loaded.scene.bank->shape().channels);
  require_writable(output);
  const auto room = settings.bank.simulate ? std::optional(simulated_room(settings)) : std::nullopt;
  Signal microphones = simulate_microphones(loaded.scene, loaded.tracks, room, dry, progress);
  if (arguments.noise_db) add_noise(microphones, *arguments.noise_db);
  write_sound(output, microphones, settings.sample_rate);
  fmt::print("Wrote {}: {} microphones, {:.1f} s\n", output.string(), microphones.channels(),
             static_cast<double>(microphones.frames()) / settings.sample_rate);
}

}  // namespace

void add_simulate_verb(Command tool) {
  Command verb = tool.verb("simulate", "Turn dry sources into what the microphones would hear");
  const RoomArguments room(verb);
  const auto arguments = std::make_shared<SimulateArguments>();
  verb.required("FILES", arguments->files,
                "SOURCES.wav... MICS.wav: dry sounds with one channel for each source in all, at "
                "any rate; then the file to write")
      .option("--noise-db", arguments->noise_db,
              "Add white microphone noise at this level from the signal, such as -60")
      .run([room, arguments] { simulate(room.load(), *arguments); });
}

}  // namespace roomwire
