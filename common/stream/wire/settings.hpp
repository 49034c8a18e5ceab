#pragma once

#include <cstddef>
#include <optional>

namespace roomwire {

enum class Codec { kOpus, kFloat };

/// The most earlier frames that travel with each new one.
constexpr std::size_t kMostRedundancy = 8;

/// How an encoder codes its sources.
struct CodingSettings {
  Codec codec = Codec::kOpus;
  /// 2.5, 5, 10 or 20. A frame that would not fit in a datagram is halved until it does.
  double frame_ms = 2.5;
  /// For each source, with Opus.
  double bitrate_kbps = 128;
  /// Earlier frames sent again with each new one. Absent: follow the decoders' reports.
  std::optional<std::size_t> redundancy;
};

/// A decoder's jitter buffer. Its depth is how late a packet may be, compared with the quickest.
struct BufferSettings {
  double min_ms = 5;
  double max_ms = 200;
  /// Hold this depth, whatever the link does.
  std::optional<double> fixed_ms;
};

}  // namespace roomwire
