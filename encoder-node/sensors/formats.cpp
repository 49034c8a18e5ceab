#include "encoder-node/sensors/formats.hpp"

#include <arpa/inet.h>
#include <lo/lo.h>

#include <bit>
#include <cstring>
#include <memory>

namespace roomwire {
namespace {

using namespace std::string_view_literals;

static_assert(std::endian::native == std::endian::little, "as PosiStageNet and OpenTrack are");

/// The `index`-th value of its type. The caller has checked the size.
template <typename Value>
Value load(std::string_view bytes, std::size_t index = 0) {
  Value value{};
  std::memcpy(&value, bytes.data() + index * sizeof value, sizeof value);
  return value;
}

constexpr std::string_view kBundleMark = "#bundle\0"sv;
constexpr std::size_t kBundleHeader = 16;
constexpr int kDeepestBundle = 8;

bool read_osc_message(std::string_view bytes, std::vector<OscMessage>& messages) {
  // liblo reads a blob's length before it checks that there is one.
  std::string padded = std::string(bytes) + std::string(4, '\0');
  const std::unique_ptr<void, void (*)(lo_message)> parsed(
      lo_message_deserialise(padded.data(), bytes.size(), nullptr), lo_message_free);
  if (!parsed || !bytes.starts_with('/')) return false;
  OscMessage& message = messages.emplace_back(OscMessage{padded.c_str()});
  const std::string_view types = lo_message_get_types(parsed.get());
  for (std::size_t index = 0; index < types.size(); ++index) {
    const auto type = static_cast<lo_type>(types[index]);
    message.numbers.push_back(
        lo_is_numerical_type(type) != 0
            ? static_cast<double>(lo_hires_val(type, lo_message_get_argv(parsed.get())[index]))
            : std::nan(""));
  }
  return true;
}

bool read_osc_packet(std::string_view bytes, int depth, std::vector<OscMessage>& messages) {
  if (!bytes.starts_with(kBundleMark)) return read_osc_message(bytes, messages);
  if (bytes.size() < kBundleHeader || depth == kDeepestBundle) return false;
  for (bytes.remove_prefix(kBundleHeader); bytes.size() >= 4;) {
    const std::size_t size = ntohl(load<std::uint32_t>(bytes));
    bytes.remove_prefix(4);
    if (size > bytes.size() || !read_osc_packet(bytes.substr(0, size), depth + 1, messages)) {
      return false;
    }
    bytes.remove_prefix(size);
  }
  return bytes.empty();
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

std::optional<std::vector<OscMessage>> parse_osc(std::string_view datagram) {
  std::vector<OscMessage> messages;
  if (!read_osc_packet(datagram, 0, messages)) return std::nullopt;
  return messages;
}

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

std::optional<Vec3> parse_opentrack(std::string_view datagram) {
  if (datagram.size() != 6 * sizeof(double)) return std::nullopt;
  return 0.01 *
         Vec3{load<double>(datagram, 0), load<double>(datagram, 1), load<double>(datagram, 2)};
}

}  // namespace roomwire
