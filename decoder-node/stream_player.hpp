#pragma once

#include <memory>
#include <optional>

#include "decoder-node/room_plan.hpp"
#include "field/render/renderer.hpp"
#include "node/recorder.hpp"
#include "node/source_meters.hpp"
#include "stream/receive/stream_sink.hpp"

namespace roomwire {

/// Turns one stream's sources into feeds. Only play() is for the audio thread.
class StreamPlayer final : public StreamSink {
 public:
  /// It writes each block to `feeds`. The renderer may be that of the player before, whose room
  /// then rings on.
  StreamPlayer(StreamDescription stream, std::shared_ptr<Renderer> renderer, const RoomPlan& plan,
               View feeds);

  /// Before the first block. A take that cannot be begun is reported, and does not stop the sound.
  void record(const std::filesystem::path& file, const Pace& pace);
  void play(ConstView sources, std::int64_t emitted, Trajectory& trajectory) override;

  void set_gains(const RoomPlan& plan) { fader_.set(gains(plan)); }
  void pause_recording(bool paused) { recording_paused_ = paused; }

  const StreamDescription& stream() const { return stream_; }
  const Renderer& renderer() const { return *renderer_; }
  std::shared_ptr<Renderer> shared_renderer() const { return renderer_; }
  std::vector<SourceStats> sources() const { return meters_.read(fader_); }
  RecordingStats recording() const { return recorder_ ? recorder_->stats() : no_recording_; }

 private:
  std::vector<float> gains(const RoomPlan& plan) const;

  StreamDescription stream_;
  std::shared_ptr<Renderer> renderer_;
  View feeds_;
  Signal sources_;
  Fader fader_;
  SourceMeters meters_;
  std::optional<Recorder> recorder_;
  RecordingStats no_recording_;
  std::atomic<bool> recording_paused_{false};
};

}  // namespace roomwire
