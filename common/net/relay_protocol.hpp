#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "net/address.hpp"

namespace roomwire {

/// A message of rtpengine's "ng" control protocol: a cookie, a space, and a bencoded dictionary.
struct RelayMessage {
  std::string cookie;
  /// Only the entries whose values are strings.
  std::map<std::string, std::string> fields;
  /// Of an answer: the other strings and numbers in their order, by the keys that lead to them, as
  /// in "/tags/encoder/subscribers/tag".
  std::multimap<std::string, std::string> details;

  /// The first at that path, or 0.
  std::int64_t number(const std::string& path) const;
};

std::string encode_relay_message(const RelayMessage& message);
std::optional<RelayMessage> parse_relay_message(std::string_view datagram);

/// A session description that makes the relay pass our datagrams on unchanged. `direction` is
/// "sendonly" or "recvonly".
std::string describe_session(const Address& local, std::string_view direction);
/// Where a session description says that its audio goes.
std::optional<Address> media_address(std::string_view session);

}  // namespace roomwire
