#pragma once

#include <cstddef>
#include <optional>

namespace roomwire {

enum class Codec { kOpus, kFloat };

/// The most earlier frames that travel with each new one.
constexpr std::size_t kMostRedundancy = 8;
/// What the default budget allows each source, and what it adds for ambience and responses.
constexpr double kDefaultSourceKbps = 128;
constexpr double kDefaultExtraKbps = 512;

/// How an encoder codes its sources.
struct CodingSettings {
  Codec codec = Codec::kOpus;
  /// 2.5, 5, 10 or 20, and with floats 0.625 or 1.25. A frame that would not fit in a datagram is
  /// halved until it does. Absent: chosen from the budget.
  std::optional<double> frame_ms;
  /// For each source, with Opus. Absent: its share of the budget.
  std::optional<double> bitrate_kbps;
  /// Earlier frames sent again with each new one. Absent: follow the decoders' reports.
  std::optional<std::size_t> redundancy;
  /// All UDP payload to one decoder. Absent: the sources, their headers and their FEC, and
  /// kDefaultExtraKbps more.
  std::optional<double> total_kbps;
};

/// A decoder's jitter buffer. Its depth is how late a packet may be, compared with the quickest.
struct BufferSettings {
  double min_ms = 1;
  double max_ms = 200;
  /// Hold this depth, whatever the link does.
  std::optional<double> fixed_ms;
};

}  // namespace roomwire
