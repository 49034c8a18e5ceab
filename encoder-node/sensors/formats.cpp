#include "encoder-node/sensors/formats.hpp"

#include <bit>
#include <cstring>

namespace roomwire {
namespace {

static_assert(std::endian::native == std::endian::little, "as PosiStageNet and OpenTrack are");

/// The `index`-th value of its type. The caller has checked the size.
template <typename Value>
Value load(std::string_view bytes, std::size_t index = 0) {
  Value value{};
  std::memcpy(&value, bytes.data() + index * sizeof value, sizeof value);
  return value;
}

constexpr std::uint16_t kPsnData = 0x6755;
constexpr std::uint16_t kPsnTrackerList = 1;
constexpr std::uint16_t kPsnPosition = 0;
constexpr std::uint16_t kPsnValidity = 3;

/// Calls `read(id, body)` for each chunk, while it returns true. A chunk begins with 16 bits of id,
/// 15 of length, and one that says whether the body is more chunks.
bool read_chunks(std::string_view bytes, auto read) {
  while (bytes.size() >= 4) {
    const auto id = load<std::uint16_t>(bytes, 0);
    const std::size_t size = load<std::uint16_t>(bytes, 1) & 0x7FFFU;
    bytes.remove_prefix(4);
    if (size > bytes.size() || !read(id, bytes.substr(0, size))) return false;
    bytes.remove_prefix(size);
  }
  return true;
}

bool read_psn_tracker(std::string_view bytes, PsnTracker& tracker) {
  return read_chunks(bytes, [&](std::uint16_t id, std::string_view body) {
    if (id == kPsnPosition) {
      if (body.size() < 3 * sizeof(float)) return false;
      tracker.position = {load<float>(body, 0), load<float>(body, 1), load<float>(body, 2)};
    }
    if (id == kPsnValidity && body.size() >= sizeof(float)) tracker.validity = load<float>(body);
    return true;
  });
}

}  // namespace

std::optional<std::vector<PsnTracker>> parse_posistagenet(std::string_view datagram) {
  std::vector<PsnTracker> trackers;
  const auto read_tracker = [&](std::uint16_t id, std::string_view body) {
    return read_psn_tracker(body, trackers.emplace_back(PsnTracker{id}));
  };
  const auto read_data = [&](std::uint16_t id, std::string_view body) {
    return id != kPsnTrackerList || read_chunks(body, read_tracker);
  };
  const auto read_root = [&](std::uint16_t id, std::string_view body) {
    return id != kPsnData || read_chunks(body, read_data);
  };
  if (datagram.size() < 4 || !read_chunks(datagram, read_root)) return std::nullopt;
  return trackers;
}

std::optional<OpenTrackPose> parse_opentrack(std::string_view datagram) {
  if (datagram.size() != sizeof(OpenTrackPose)) return std::nullopt;
  return load<OpenTrackPose>(datagram);
}

}  // namespace roomwire
