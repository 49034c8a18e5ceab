#pragma once

#include <condition_variable>
#include <list>
#include <map>
#include <mutex>
#include <optional>

#include "control/desk.hpp"
#include "decoder-node/adm_sender.hpp"
#include "decoder-node/room_plan.hpp"
#include "decoder-node/room_renderers.hpp"
#include "net/downlink.hpp"
#include "node/pipeline.hpp"
#include "node/stream_player.hpp"

namespace roomwire {

/// One room that a decoder plays: its link, and a player for each stream that comes. Methods are
/// for the main thread unless they say otherwise.
class FarRoom final : private StreamHost {
 public:
  /// What this site plays on.
  struct Outputs {
    Pace pace;
    std::size_t feeds = 0;
    /// Empty for no stems.
    std::vector<std::string> stem_names;
  };

  /// Reads the bank's shape and checks the address. A check (not `live`) needs no address.
  FarRoom(RoomPlan plan, const PipelineContext& context);
  ~FarRoom() override;

  /// A stream that comes before prepare() waits for it.
  void connect(const Pace& pace);
  /// Builds a renderer for the room file's sources, so that their stream can be played at once.
  void prepare(Outputs outputs, const Progress& progress);

  /// Audio thread, for every block. `stems` are this room's.
  void add_to(View feeds, View stems, View talkback);

  void supervise();
  void reload(const RoomPlan& plan);
  void record(bool on);
  void tell(const SiteStatus& status) { downlink_->set_status(status); }

  const std::string& name() const { return name_; }
  /// From the room file or, failing that, from a stream that waits.
  std::optional<std::size_t> microphones() const;
  std::optional<std::vector<std::string>> source_names() const;
  std::vector<std::optional<Vec3>> loudspeaker_places() const;
  bool has_begun() const { return downlink_->stats().streams > 0; }
  bool finished() const { return downlink_->finished(); }
  std::size_t ring_out() const;
  ButtonStatus recording() const;

  /// Any thread but the audio thread. Adds its stream, late jobs and recording.
  void describe(Snapshot& snapshot) const;
  void add_objects(std::vector<AdmObject>& objects) const;

 private:
  StreamSink& admit(const StreamDescription& stream) override;
  void retire(StreamSink& sink) override;

  Downlink::Options link_options(const Pace& pace) const;
  StreamPlayer& add_player(const StreamDescription& stream, const Progress& progress);
  /// These three, under the mutex.
  void declare_strips(const StreamDescription& stream);
  void follow_desk();
  void start_take();

  std::string name_;
  Desk& desk_;
  std::shared_ptr<SharedPort> port_;
  RoomRenderers renderers_;

  /// Set by prepare(). The player of the moment leaves each block in the last three.
  Outputs outputs_;
  Signal feeds_;
  Signal stems_;
  Signal talkback_;

  mutable std::mutex mutex_;
  std::condition_variable prepared_changed_;
  RoomPlan plan_;
  bool prepared_ = false;
  bool records_;
  std::optional<StreamDescription> waiting_;
  StripGroup strips_;
  /// The newest is last. Before any stream, it is that which the room file leads us to expect.
  std::list<StreamPlayer> players_;
  std::map<const StreamPlayer*, Desk::Following> followings_;
  bool admitted_ = false;
  std::uint64_t earlier_late_jobs_ = 0;

  /// Cancels the admission of a stream.
  std::atomic<bool> closing_{false};
  std::optional<Downlink> downlink_;
};

}  // namespace roomwire
