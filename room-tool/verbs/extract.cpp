#include <spdlog/spdlog.h>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/room_recording.hpp"

namespace roomwire {
namespace {

void extract_file(const Settings& settings, const PassFiles& files) {
  require_sources(settings);
  RoomRecording recording(settings, files.input());
  const LoadedScene& loaded = recording.room();
  const Scene& scene = loaded.scene;
  const OfflinePass pass = recording.pass_to(files.output(), scene.sources.size());

  const Pace pace{.block = settings.audio.block, .sample_rate = settings.sample_rate};
  Extractor extractor(scene, settings.extraction, {.pace = pace, .progress = console_progress()});
  spdlog::info("{}", extractor.summary());
  TrackTrajectory trajectory = loaded.trajectory();
  extract_offline(extractor, pace.block, trajectory, pass);
  recording.finish();
  if (const auto trips = extractor.status().guard_trips; trips > 0) {
    spdlog::warn("the guard opened the feedback loop {} times; check the bank and the tracks",
                 trips);
  }
}

}  // namespace

void add_extract_verb(Command tool) {
  Command verb = tool.verb("extract", "Recover the sources from a recording of the microphones");
  const RoomArguments room(verb);
  const PassFiles files(verb, {"MICS.wav", "One channel for each microphone"},
                        {"SOURCES.wav", "Written with one channel for each source"});
  verb.run([room, files] { extract_file(room.load(), files); });
}

}  // namespace roomwire
