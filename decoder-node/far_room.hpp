#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "decoder-node/room_plan.hpp"
#include "decoder-node/stream_player.hpp"
#include "net/downlink.hpp"

namespace roomwire {

/// One room that a decoder plays: its bank, its link, and a player for each stream that comes.
/// Methods are for the main thread unless they say otherwise.
class FarRoom {
 public:
  /// Reads the bank's shape and checks the address. A check (not `live`) needs no address.
  FarRoom(RoomPlan plan, bool live);
  ~FarRoom() { closing_ = true; }

  /// Builds a renderer for the room file's sources, so that their stream can be played at once.
  void prepare(const Pace& pace, const Progress& progress);
  void connect();
  /// Audio thread, for every block.
  void add_to(View feeds);
  void supervise();
  void set_gains(const RoomPlan& plan);

  const std::string& name() const { return plan_.name; }
  std::size_t microphones() const { return bank().channels; }
  std::vector<std::optional<Vec3>> loudspeaker_places() const;
  bool has_begun() const { return downlink_->stats().streams > 0; }
  bool finished() const { return downlink_->finished(); }
  std::size_t ring_out() const { return player()->renderer().ring_out(); }
  /// Any thread but the audio thread. Adds its stream, late jobs and recording.
  void describe(Snapshot& snapshot) const;

 private:
  const Bank::Shape& bank() const { return scene_.bank->shape(); }
  Downlink::Options link_options() const;
  std::shared_ptr<StreamSink> admit(const StreamDescription& stream);
  std::shared_ptr<Renderer> build_renderer(const StreamDescription& stream,
                                           const Progress& progress) const;
  std::shared_ptr<StreamPlayer> player() const;

  /// Its gain and its sources change, under the mutex.
  RoomPlan plan_;
  Scene scene_;
  FilterMatrix playback_;
  Pace pace_;
  std::uint64_t fingerprint_ = 0;
  /// Where the player of the moment leaves each block.
  Signal feeds_;

  mutable std::mutex mutex_;
  /// Of the last stream; before any, of the one that the room file leads us to expect.
  std::shared_ptr<StreamPlayer> player_;
  std::uint64_t earlier_late_jobs_ = 0;
  /// Cancels the building of a renderer for a new stream.
  std::atomic<bool> closing_{false};
  std::optional<Downlink> downlink_;
};

}  // namespace roomwire
