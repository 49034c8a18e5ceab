#pragma once

#include <string>
#include <vector>

#include "net/address.hpp"

namespace roomwire {

/// The senders that a port listens to.
class AllowList {
 public:
  /// Each is an address, a host's name or a network such as 10.0.0.0/24; none means loopback.
  /// Throws InputError, but a node that runs (`live`) waits for a name that does not resolve.
  explicit AllowList(std::vector<std::string> entries, bool live = true);

  /// Follows the names. Call it often; it does not block.
  void refresh(double now);

  /// `sender` is an IPv4 or IPv6 address, by number.
  bool admits(const std::string& sender) const;

 private:
  struct Network {
    NamedAddress host;
    /// Of an IPv6 address, with IPv4 mapped into it.
    unsigned prefix = 0;
  };

  std::vector<Network> networks_;
};

}  // namespace roomwire
