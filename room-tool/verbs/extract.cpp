#include <spdlog/spdlog.h>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "room-tool/file_pass.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {
namespace {

struct ExtractFiles {
  std::filesystem::path microphones;
  std::filesystem::path sources;
};

void extract_file(const Settings& settings, const ExtractFiles& files) {
  const LoadedScene loaded = load_scene(settings);
  const Scene& scene = loaded.scene;
  FilePass pass(settings, files.microphones, files.sources,
                {scene.bank->shape().channels, "microphones", scene.sources.size()});
  const Pace pace{.block = settings.audio.block, .sample_rate = settings.sample_rate};
  Extractor extractor(scene, settings.extraction, {.pace = pace, .progress = console_progress()});
  spdlog::info("{}", extractor.summary());
  TrackTrajectory trajectory = loaded.trajectory();
  extract_offline(extractor, pace.block, trajectory, pass.pass());
  pass.finish();
  if (const auto trips = extractor.status().guard_trips; trips > 0) {
    spdlog::warn("the guard opened the feedback loop {} times; check the bank and the tracks",
                 trips);
  }
}

}  // namespace

void add_extract_verb(Command tool) {
  Command verb = tool.verb("extract", "Recover the sources from a recording of the microphones");
  const RoomArguments room(verb);
  auto files = std::make_shared<ExtractFiles>();
  verb.required("MICS.wav", files->microphones, "One channel for each microphone")
      .required("SOURCES.wav", files->sources, "Written with one channel for each source")
      .run([room, files] { extract_file(room.load(), *files); });
}

}  // namespace roomwire
