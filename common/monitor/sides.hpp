#pragma once

#include <span>
#include <string_view>

#include "monitor/snapshot.hpp"

namespace roomwire {

// A node sends, plays or does both. These read a snapshot of any kind.

inline std::string_view node_name(NodeKind node) {
  if (node == NodeKind::kEncoder) return "encoder";
  return node == NodeKind::kDecoder ? "decoder" : "duplex";
}

inline bool sends(const Snapshot& snapshot) {
  return snapshot.node != NodeKind::kDecoder;
}

inline bool plays(const Snapshot& snapshot) {
  return snapshot.node != NodeKind::kEncoder;
}

inline std::span<const ChannelStats> microphones_of(const Snapshot& snapshot) {
  return sends(snapshot) ? snapshot.channels : std::span<const ChannelStats>();
}

inline std::span<const ChannelStats> loudspeakers_of(const Snapshot& snapshot) {
  return sends(snapshot) ? snapshot.loudspeakers : snapshot.channels;
}

/// Null at a decoder.
inline const SenderStats* sent_link(const Snapshot& snapshot) {
  return snapshot.streams.empty() ? nullptr : std::get_if<SenderStats>(&snapshot.streams[0].link);
}

}  // namespace roomwire
