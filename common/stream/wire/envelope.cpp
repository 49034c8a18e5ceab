#include "stream/wire/envelope.hpp"

#include <roomwire.pb.h>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

constexpr std::uint32_t kVersion = 1;
constexpr std::size_t kRtpHeaderBytes = 12;
/// Far beyond any real stream, and low enough that sums of counters cannot overflow.
constexpr std::uint64_t kLargestCounter = std::uint64_t{1} << 56;

void append_big_endian(std::string& bytes, std::uint64_t value, int size) {
  while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
}

/// Skips the contributing sources, the extension and the padding that a relay may have added.
std::optional<std::string_view> rtp_payload(std::string_view datagram) {
  const auto byte = [&](std::size_t at) -> std::size_t {
    return static_cast<unsigned char>(datagram[at]);
  };
  if (datagram.size() < kRtpHeaderBytes || byte(0) >> 6 != 2) return std::nullopt;
  std::size_t start = kRtpHeaderBytes + 4 * (byte(0) & 0x0f);
  if ((byte(0) & 0x10) != 0) {
    if (datagram.size() < start + 4) return std::nullopt;
    start += 4 + 4 * (byte(start + 2) << 8 | byte(start + 3));
  }
  const std::size_t padding = (byte(0) & 0x20) != 0 ? byte(datagram.size() - 1) : 0;
  if (datagram.size() < start + padding) return std::nullopt;
  return datagram.substr(start, datagram.size() - start - padding);
}

std::nullopt_t count(std::uint64_t& cause) {
  ++cause;
  return std::nullopt;
}

}  // namespace

std::string Envelopes::wrap(const wire::Message& message, std::uint32_t rtp_timestamp) {
  wire::Envelope envelope;
  envelope.set_version(kVersion);
  envelope.set_sender(id_);
  envelope.set_counter(++counter_);
  if (key_) {
    envelope.set_sealed(key_->seal(message.SerializeAsString(), {id_, counter_}));
  } else {
    envelope.set_plain(message.SerializeAsString());
  }
  std::string datagram{'\x80', static_cast<char>(kRtpPayloadType)};
  append_big_endian(datagram, counter_, 2);
  append_big_endian(datagram, rtp_timestamp, 4);
  append_big_endian(datagram, id_, 4);
  envelope.AppendToString(&datagram);
  return datagram;
}

std::optional<Envelopes::Origin> Envelopes::unwrap(std::string_view datagram,
                                                   wire::Message& message,
                                                   Rejections& rejected) const {
  const std::optional<std::string_view> payload = rtp_payload(datagram);
  wire::Envelope envelope;
  if (!payload || payload->size() > kLargestDatagram ||
      !envelope.ParseFromArray(payload->data(), static_cast<int>(payload->size()))) {
    return count(rejected.malformed);
  }
  if (envelope.version() > kVersion) return count(rejected.version);
  if (envelope.version() == 0 || envelope.body_case() == wire::Envelope::BODY_NOT_SET ||
      envelope.counter() == 0 || envelope.counter() > kLargestCounter) {
    return count(rejected.malformed);
  }
  if (envelope.has_sealed() != sealed()) return count(rejected.unauthentic);
  const std::optional<std::string> plain =
      key_ ? key_->open(envelope.sealed(), {envelope.sender(), envelope.counter()})
           : std::move(*envelope.mutable_plain());
  if (!plain) return count(rejected.unauthentic);
  if (!message.ParseFromString(*plain)) return count(rejected.malformed);
  return Origin{envelope.sender(), envelope.counter()};
}

}  // namespace roomwire
