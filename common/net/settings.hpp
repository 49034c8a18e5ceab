#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "stream/wire/secret_key.hpp"
#include "stream/wire/settings.hpp"

namespace roomwire {

struct SecuritySettings {
  /// Made by `room-tool keygen`; empty for a stream that is not sealed.
  std::filesystem::path key_file;
  /// Allow listening beyond loopback without a key.
  bool insecure = false;
  /// A sealed stream is refused if its time of day is further than this from ours; 0 for never.
  double max_clock_skew_s = 120;
};

/// Nothing if there is no key file. Throws InputError for a bad one.
inline std::optional<SecretKey> read_key(const SecuritySettings& security) {
  if (security.key_file.empty()) return std::nullopt;
  return SecretKey::read(security.key_file);
}

struct MulticastSettings {
  /// The network interface's name; empty for the system's choice.
  std::string interface;
  std::size_t ttl = 1;
};

/// The DSCP "expedited forwarding", for networks that honour it.
constexpr std::size_t kExpeditedForwarding = 46;

/// A named stream on an rtpengine relay.
struct RelaySettings {
  /// HOST:PORT of its control port; empty for no relay.
  std::string address;
  std::string stream;
};

struct NetworkSettings {
  std::vector<std::string> to;
  std::string listen;
  RelaySettings relay;
  MulticastSettings multicast;
  std::size_t dscp = kExpeditedForwarding;
  BufferSettings buffer;
};

}  // namespace roomwire
