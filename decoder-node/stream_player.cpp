#include "decoder-node/stream_player.hpp"

namespace roomwire {

StreamPlayer::StreamPlayer(StreamDescription stream, std::shared_ptr<Renderer> renderer,
                           const RoomPlan& plan, View feeds)
    : stream_(std::move(stream)),
      renderer_(std::move(renderer)),
      feeds_(feeds),
      sources_(stream_.sources.size(), feeds.frames()),
      fader_(gains(plan), stream_.sample_rate),
      meters_(stream_, feeds.frames()) {}

void StreamPlayer::record(const std::filesystem::path& file, const Pace& pace) {
  try {
    recorder_.emplace(file, stream_.sources, stream_.motion, pace);
  } catch (const std::runtime_error& error) {
    no_recording_.failure = error.what();
  }
}

void StreamPlayer::play(ConstView sources, std::int64_t emitted, Trajectory& trajectory) {
  if (recorder_ && !recording_paused_) recorder_->add(sources, emitted, trajectory);
  copy(sources, sources_);
  fader_.process(sources_);
  meters_.add(sources_, emitted, trajectory);
  renderer_->process(sources_, emitted, trajectory, feeds_);
}

std::vector<float> StreamPlayer::gains(const RoomPlan& plan) const {
  std::vector<float> gains =
      source_gains(stream_.sources, plan.settings.sources, &SourceSettings::gain_db);
  for (float& gain : gains) gain *= plan.gain;
  return gains;
}

}  // namespace roomwire
