#pragma once

#include <memory>

#include "config/settings.hpp"
#include "control/strips.hpp"
#include "dsp/fader.hpp"
#include "node/master_mute.hpp"
#include "node/response_follower.hpp"
#include "node/source_meters.hpp"
#include "node/take_deck.hpp"
#include "stream/receive/stream_sink.hpp"

namespace roomwire {

/// Where a player leaves each block.
struct PlayerOutputs {
  View feeds;
  /// One channel for each name. A source takes that of its name, or else that of its number.
  View stems;
  std::vector<std::string> stem_names;
  /// One channel, or none.
  View talkback;
};

/// What a decoder does between one stream and its outputs, with no clock or thread of its own.
class StreamPlayer final : public StreamSink {
 public:
  StreamPlayer(StreamDescription stream, std::unique_ptr<Renderer> renderer,
               const GroupGains& gains, PlayerOutputs outputs);

  void play(const PlayedBlock& block, std::int64_t emitted, Trajectory& trajectory) override;
  bool take_responses(ResponseId id, std::string_view bytes) override;
  void switch_responses(ResponseSwitch change) override;
  SinkStatus status() const override;

  /// The rest: any thread but the audio thread. Call this one several times a second.
  void supervise() { responses_.retry(); }
  /// It never waits.
  void set_gains(const GroupGains& gains);
  TakeDeck& deck() { return deck_; }
  const TakeDeck& deck() const { return deck_; }
  /// Of the last block.
  std::int64_t emitted() const { return emitted_; }

  const StreamDescription& stream() const { return stream_; }
  const Renderer& renderer() const { return *renderer_; }
  std::vector<SourceStats> sources() const { return meters_.read(fader_); }
  std::optional<Level> ambience() const { return meters_.ambience(); }

 private:
  StreamDescription stream_;
  std::unique_ptr<Renderer> renderer_;
  ResponseFollower responses_;
  PlayerOutputs outputs_;
  /// For each stem, its source.
  std::vector<std::optional<std::size_t>> stem_sources_;

  MasterMute master_mute_;
  /// What has come, after the master mute: for the stems and the take.
  Signal dry_sources_;
  Signal dry_ambience_;
  Signal sources_;
  Signal ambience_;
  Fader fader_;
  Fader ambience_fader_;
  Fader talkback_fader_;
  SourceMeters meters_;
  std::atomic<bool> faded_{false};
  std::atomic<std::int64_t> emitted_{0};
  TakeDeck deck_;
};

/// The strips of a stream that is played, as `settings` sets them.
StripGroup played_strips(const Settings& settings, const StreamDescription& stream);

/// A renderer for the stream, through `bank` or, if that is null, through the responses that the
/// stream brings. `options` gives the pace, the playback matrix and the like.
std::unique_ptr<Renderer> stream_renderer(const StreamDescription& stream,
                                          std::shared_ptr<const Bank> bank,
                                          Renderer::Options options);

}  // namespace roomwire
