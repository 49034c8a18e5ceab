#pragma once

#include <cstdint>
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
constexpr double kRtpClockRate = 48000;

/// Puts one node's messages into datagrams, and takes its peers' messages out of theirs.
class Envelopes {
 public:
  struct Origin {
    std::uint64_t sender = 0;
    std::uint64_t counter = 0;
  };

  explicit Envelopes(const std::optional<SecretKey>& key) : key_(key) {}

  std::uint64_t id() const { return id_; }
  bool sealed() const { return key_.has_value(); }
  std::string wrap(const wire::Message& message, std::uint32_t rtp_timestamp);
  /// Fills `message`, or counts the datagram in `rejected`. It does not look for replays.
  std::optional<Origin> unwrap(std::string_view datagram, wire::Message& message,
                               Rejections& rejected) const;

 private:
  std::optional<SecretKey> key_;
  std::uint64_t id_ = random_id();
  std::uint64_t counter_ = 0;
};

}  // namespace roomwire
