#pragma once

#include <compare>
#include <cstdint>

namespace roomwire {

constexpr std::size_t kLargestResponses = std::size_t{16} << 20;
/// The share of the budget that responses take while they travel.
constexpr double kResponseShare = 0.15;
/// Responses travel in chunks of this many bytes.
constexpr std::size_t kChunkBytes = 256;
/// A report lists the missing chunks among this many.
constexpr std::size_t kChunkWindow = 1024;
/// Without reports, parity is sent for each group of up to this many chunks.
constexpr std::size_t kChunkGroup = 64;

constexpr std::size_t chunks_in(std::size_t bytes) {
  return (bytes + kChunkBytes - 1) / kChunkBytes;
}

constexpr std::size_t groups_in(std::size_t bytes) {
  return (chunks_in(bytes) + kChunkGroup - 1) / kChunkGroup;
}

/// Chunks are dealt to the groups in turn: chunk i is in group i % groups, at column i / groups.
constexpr std::size_t chunks_in_group(std::size_t bytes, std::size_t group) {
  return (chunks_in(bytes) - group + groups_in(bytes) - 1) / groups_in(bytes);
}

/// Names one coding of the room's impulse responses.
struct ResponseId {
  /// 0 is the bank's own. Learned versions count up from 1.
  std::uint32_t version = 0;
  /// A small, coarse coding, to play with until the full one has come.
  bool preview = false;

  auto operator<=>(const ResponseId&) const = default;

  /// The one number that it is on the wire.
  std::uint64_t code() const { return 2 * std::uint64_t{version} + (preview ? 1 : 0); }
  static ResponseId from_code(std::uint64_t code) {
    return {static_cast<std::uint32_t>(code / 2), code % 2 == 1};
  }
};

/// From this emission sample on, both sites use this version.
struct ResponseSwitch {
  std::uint32_t version = 0;
  std::int64_t sample = 0;

  bool operator==(const ResponseSwitch&) const = default;
};

}  // namespace roomwire
