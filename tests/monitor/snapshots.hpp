#pragma once

#include "monitor/sides.hpp"

namespace roomwire::test {

/// A node with eight channels and one source in each stream, and nothing wrong with it.
inline Snapshot healthy(NodeKind node) {
  Snapshot snapshot{.node = node, .audio = {.device = "desk", .sample_rate = 48000, .block = 128}};
  const Level level{.peak_db = -12, .rms_db = -30};
  snapshot.channels.assign(8, {Vec3{1, 2, 0}, level});
  const StreamStats stream{.name = "hall",
                           .sources = {{.name = "flute"}},
                           .latency = {{"capture", 2.5}, {"network", 0}, {"codec", 5}},
                           .ambience = level};
  if (sends(snapshot)) {
    StreamStats& sent = snapshot.streams.emplace_back(stream);
    sent.sources[0].sensor.emplace().age_s = 0.01;
    sent.link = SenderStats{.decoders = 1,
                            .rates = {.sources = 128, .ambience = 64},
                            .coding = {.field_snr_db = 28, .audible_error_db = 0.5}};
    snapshot.extraction.fit_db = 30;
    snapshot.learning = {.state = LearningState::kSettled, .version = 2};
  }
  if (plays(snapshot)) {
    snapshot.streams.emplace_back(stream).link =
        ReceiverStats{.state = StreamState::kPlaying, .streams = 1};
  }
  if (node == NodeKind::kDuplex) {
    snapshot.streams[1].name = "oslo";
    snapshot.loudspeakers.assign(4, {std::nullopt, level});
    snapshot.echo = {.state = EchoState::kChecked, .paths = {.removed_db = 41}, .guard = {true}};
  }
  return snapshot;
}

inline SenderStats& sender(Snapshot& snapshot) {
  return std::get<SenderStats>(snapshot.streams.front().link);
}

inline ReceiverStats& receiver(Snapshot& snapshot) {
  return std::get<ReceiverStats>(snapshot.streams.back().link);
}

}  // namespace roomwire::test
