#pragma once

#include <optional>

#include "config/settings.hpp"
#include "control/strips.hpp"
#include "dsp/fader.hpp"
#include "field/learn/room_learning.hpp"
#include "node/master_mute.hpp"
#include "stream/wire/description.hpp"
#include "stream/wire/lanes.hpp"

namespace roomwire {

/// What an encoder does between its inputs and its link, with no clock or thread of its own.
///
///     inputs -+-> Extractor -+- sources -> faders -+-> SentBlock
///             |       ^      +- residual -> fader -+
///             +-> RoomLearning -> ResponseLink
class SentRoom {
 public:
  struct Options {
    Pace pace;
    GroupGains gains;
    /// Where what is learned is kept; empty for nowhere.
    std::filesystem::path store;
    Progress progress;
  };

  /// Designs the filters. Throws InputError if the scene cannot be extracted.
  SentRoom(const Scene& scene, const Settings& settings, const Options& options);

  /// All but the capture's latency, and the talkback.
  const StreamDescription& description() const { return description_; }

  /// Audio thread. `inputs` are the microphones and then the close ones. Returns the emission
  /// sample of the block that dry_sources() and block() then hold.
  std::int64_t process(ConstView inputs, Trajectory& trajectory);
  ConstView dry_sources() const { return dry_; }
  /// What the sources leave of the microphones, before its fader.
  ConstView dry_residual() const { return residual_; }
  SentBlock block() const;
  /// Of that block. It has been applied to all of the above.
  const MasterMute& master_mute() const { return master_mute_; }

  /// Any thread.
  void set_gains(const GroupGains& gains);
  void hold_learning(bool held) { learning_held_ = held; }
  const Fader& fader() const { return fader_; }

  Extractor& extractor() { return extractor_; }
  const Extractor& extractor() const { return extractor_; }
  /// Null if a source moves, or there is none.
  RoomLearning* learning() const { return learning_.get(); }

 private:
  StreamDescription describe(const Scene& scene, const Settings& settings,
                             const Options& options) const;

  Extractor extractor_;
  std::unique_ptr<RoomLearning> learning_;
  StreamDescription description_;
  MasterMute master_mute_;
  Signal muted_inputs_;
  Signal dry_;
  Signal residual_;
  Signal sources_;
  Fader fader_;
  /// The microphones, and then the residual.
  Signal ambience_;
  Fader ambience_fader_;
  std::atomic<bool> faded_{false};
  std::atomic<bool> learning_held_{false};
};

/// The strips of the room that `settings` sends, as they set them.
StripGroup sent_strips(const Settings& settings, const std::vector<Source>& sources);

}  // namespace roomwire
