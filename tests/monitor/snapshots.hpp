#pragma once

#include "monitor/snapshot.hpp"

namespace roomwire::test {

/// A node with eight channels and one tracked source, and nothing wrong with it.
inline Snapshot healthy(NodeKind node) {
  Snapshot snapshot{.node = node, .audio = {.device = "desk", .sample_rate = 48000, .block = 128}};
  snapshot.channels.assign(8, {Vec3{1, 2, 0}, {.peak_db = -12, .rms_db = -30}});
  StreamStats& stream = snapshot.streams.emplace_back();
  stream.name = "hall";
  stream.sources.emplace_back().name = "flute";
  stream.latency = {{"capture", 2.5}, {"network", 0}, {"codec", 5}};
  if (node == NodeKind::kEncoder) {
    stream.sources[0].sensor.emplace().age_s = 0.01;
    snapshot.extraction.fit_db = 30;
  } else {
    stream.link = ReceiverStats{.state = StreamState::kPlaying, .streams = 1};
  }
  return snapshot;
}

inline ReceiverStats& receiver(Snapshot& snapshot) {
  return std::get<ReceiverStats>(snapshot.streams[0].link);
}

}  // namespace roomwire::test
