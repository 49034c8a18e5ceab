#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "stream/wire/secret_key.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

namespace wire {
class Message;
}

constexpr unsigned kRtpPayloadType = 96;
/// The RTP header is followed by the Message alone, and stands in for the Envelope.
constexpr unsigned kCompactPayloadType = 97;
constexpr double kRtpClockRate = 48000;

bool is_from_decoder(const wire::Message& message);

/// Puts one node's messages into datagrams, and takes its peers' messages out of theirs.
class Envelopes {
 public:
  struct Origin {
    std::uint64_t sender = 0;
    std::uint64_t counter = 0;
    /// The RTP header was as the sender wrote it.
    bool header_intact = false;
  };
  /// The known sender whose id ends in these 32 bits, with its highest counter so far.
  using FindSender = std::function<std::optional<Origin>(std::uint32_t)>;

  explicit Envelopes(const std::optional<SecretKey>& key) : key_(key) {}

  std::uint64_t id() const { return id_; }
  bool sealed() const { return key_.has_value(); }
  /// `packed` is for decoders that know pack_message().
  std::string wrap(const wire::Message& message, std::uint32_t rtp_timestamp, bool compact = false,
                   bool packed = false);
  /// Fills `message`, or counts the datagram in `rejected`. It does not look for replays.
  std::optional<Origin> unwrap(std::string_view datagram, wire::Message& message,
                               Rejections& rejected, const FindSender& find_sender = {}) const;

  /// Whether it is authentic, and from a decoder rather than from an encoder.
  bool is_from_decoder(std::string_view datagram) const;
  /// Nothing, unless it is authentic and has an Envelope.
  std::optional<std::uint64_t> sender_of(std::string_view datagram) const;

 private:
  std::optional<Origin> open(Origin origin, std::string_view body, wire::Message& message,
                             Rejections& rejected) const;

  std::optional<SecretKey> key_;
  std::uint64_t id_ = random_id();
  std::uint64_t counter_ = 0;
};

}  // namespace roomwire
