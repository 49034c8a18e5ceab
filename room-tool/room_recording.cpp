#include "room-tool/room_recording.hpp"

#include <algorithm>

#include "dsp/channel_selection.hpp"
#include "node/input_layout.hpp"

namespace roomwire {

RoomRecording::RoomRecording(const Settings& settings, std::filesystem::path recording)
    : settings_(settings),
      recording_(std::move(recording)),
      recorded_channels_(SoundReader(recording_).channels()),
      room_(load_scene(settings, TrackFiles::kRead,
                       microphones_among(settings, recorded_channels_))) {}

OfflinePass RoomRecording::pass_to(const std::filesystem::path& output, std::size_t channels) {
  const std::size_t microphones = room_.scene.bank->shape().channels;
  const bool close = std::ranges::any_of(room_.scene.sources, &Source::close);
  // Where nothing numbers the channels, a file with too many is probably the wrong file.
  const bool numbered =
      close || settings_.talkback.input || !settings_.audio.input.channels.empty();
  const std::vector<std::size_t> inputs =
      numbered ? recorded_channels(settings_, microphones, CloseMicrophones::kWanted, recording_,
                                   recorded_channels_)
               : std::vector<std::size_t>();
  file_.emplace(
      settings_, recording_, output,
      FilePass::Channels{numbered ? recorded_channels_ : microphones, "microphones", channels});
  OfflinePass pass = file_->pass();
  if (!numbered) return pass;
  pass.channels = inputs.size();
  pass.read = [read = pass.read, inputs, recorded = recorded_channels_](View block) {
    Signal all(recorded, block.frames());
    read(all);
    select_channels(all, inputs, block, 1);
  };
  return pass;
}

}  // namespace roomwire
