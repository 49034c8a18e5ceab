#include "stream/wire/envelope.hpp"

#include <roomwire.pb.h>
#include "stream/wire/packed_sound.hpp"

#include "realtime/invariant.hpp"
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

std::uint32_t read_big_endian(std::string_view bytes) {
  std::uint32_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<unsigned char>(byte);
  return value;
}

/// The counter nearest to `highest` that ends in these 16 bits.
std::uint64_t extend(std::uint32_t sequence, std::uint64_t highest) {
  return highest + static_cast<std::uint64_t>(static_cast<std::int16_t>(sequence - highest));
}

std::nullopt_t count(std::uint64_t& cause) {
  ++cause;
  return std::nullopt;
}

}  // namespace

bool is_from_decoder(const wire::Message& message) {
  return message.has_report() || message.has_refusal() || message.has_decoder_site();
}

std::string Envelopes::wrap(const wire::Message& message, std::uint32_t rtp_timestamp, bool compact,
                            bool packed) {
  ++counter_;
  std::string body = packed ? pack_message(message) : message.SerializeAsString();
  ROOMWIRE_ASSERT(body.size() <= kLargestMessage);
  if (key_) body = key_->seal(body, {id_, counter_});
  std::string datagram{'\x80', static_cast<char>(compact ? kCompactPayloadType : kRtpPayloadType)};
  append_big_endian(datagram, counter_, 2);
  append_big_endian(datagram, rtp_timestamp, 4);
  append_big_endian(datagram, id_, 4);
  if (compact) return datagram + body;

  wire::Envelope envelope;
  envelope.set_version(kVersion);
  envelope.set_sender(id_);
  envelope.set_counter(counter_);
  *(key_ ? envelope.mutable_sealed() : envelope.mutable_plain()) = std::move(body);
  envelope.AppendToString(&datagram);
  return datagram;
}

std::optional<Envelopes::Origin> Envelopes::unwrap(std::string_view datagram,
                                                   wire::Message& message, Rejections& rejected,
                                                   const FindSender& find_sender) const {
  const std::optional<std::string_view> payload = rtp_payload(datagram);
  if (!payload || payload->size() > kLargestDatagram) return count(rejected.malformed);
  const std::uint32_t type = read_big_endian(datagram.substr(1, 1));
  const std::uint32_t sequence = read_big_endian(datagram.substr(2, 2));
  const std::uint32_t ssrc = read_big_endian(datagram.substr(8, 4));
  const bool compact = type == kCompactPayloadType;
  if (const auto known = compact && find_sender ? find_sender(ssrc) : std::nullopt) {
    return open({known->sender, extend(sequence, known->counter), true}, *payload, message,
                rejected);
  }

  wire::Envelope envelope;
  if (!envelope.ParseFromArray(payload->data(), static_cast<int>(payload->size())) ||
      envelope.version() == 0) {
    return count(compact ? rejected.other_sender : rejected.malformed);
  }
  if (envelope.version() > kVersion) return count(rejected.version);
  if (envelope.body_case() == wire::Envelope::BODY_NOT_SET) return count(rejected.malformed);
  if (envelope.has_sealed() != sealed()) return count(rejected.unauthentic);
  const bool intact = type == kRtpPayloadType &&
                      sequence == static_cast<std::uint16_t>(envelope.counter()) &&
                      ssrc == static_cast<std::uint32_t>(envelope.sender());
  return open({envelope.sender(), envelope.counter(), intact},
              key_ ? envelope.sealed() : envelope.plain(), message, rejected);
}

bool Envelopes::is_from_decoder(std::string_view datagram) const {
  wire::Message message;
  Rejections ignored;
  return unwrap(datagram, message, ignored) && roomwire::is_from_decoder(message);
}

std::optional<std::uint64_t> Envelopes::sender_of(std::string_view datagram) const {
  wire::Message message;
  Rejections ignored;
  const std::optional<Origin> origin = unwrap(datagram, message, ignored);
  return origin ? std::optional(origin->sender) : std::nullopt;
}

std::optional<Envelopes::Origin> Envelopes::open(Origin origin, std::string_view body,
                                                 wire::Message& message,
                                                 Rejections& rejected) const {
  if (origin.counter == 0 || origin.counter > kLargestCounter) return count(rejected.malformed);
  const std::optional<std::string> plain =
      key_ ? key_->open(body, {origin.sender, origin.counter}) : std::string(body);
  if (!plain) return count(rejected.unauthentic);
  if (!parse_message(*plain, message)) return count(rejected.malformed);
  return origin;
}

}  // namespace roomwire
