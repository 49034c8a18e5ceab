#pragma once

#include <list>

#include "decoder-node/far_room.hpp"
#include "dsp/limiter.hpp"
#include "field/playback/trims.hpp"
#include "node/pipeline.hpp"

namespace roomwire {

/// Mixes the far rooms onto a decoder's outputs: the feeds, each room's stems, and then any
/// talkback outputs that are no feed.
class OutputStage {
 public:
  /// The number of feeds, if the settings or the rooms tell it and the rooms' stems yet. Throws
  /// InputError if the rooms disagree.
  static std::optional<std::size_t> count_feeds(const Settings& settings,
                                                const std::list<FarRoom>& rooms);

  /// Opens the audio, and prepares the rooms.
  OutputStage(const PipelineContext& context, std::list<FarRoom>& rooms, std::size_t feeds);

  /// Audio thread.
  void process(View outputs);

  const Pace& pace() const { return audio_.pace; }
  void reload(const Settings& settings);
  std::size_t longest_delay() const { return trims_.longest_delay(); }
  /// Any thread but the audio thread.
  void describe(Snapshot& snapshot) const;

 private:
  AudioLayout lay_out(const Settings& settings);
  void route_talkback(const Settings& settings, Channels& outputs);

  std::list<FarRoom>& rooms_;
  std::vector<std::optional<Vec3>> places_;
  /// All of them, or none if only stems are played.
  std::size_t played_feeds_;
  /// For each room.
  std::vector<std::vector<std::string>> stem_names_;
  std::vector<std::size_t> talkback_outputs_;
  Trims trims_;
  Driver::Info audio_;

  Signal mix_;
  Signal talkback_;
  Fader talkback_fader_;
  Limiter talkback_limiter_;
  Limiter limiter_;
  std::atomic<float> limiter_gain_{1};
  LevelMeters meters_;
  /// The players have their own, but the trims' delays come after them.
  MasterMute master_mute_;
  Desk::Following following_;
};

}  // namespace roomwire
