#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace roomwire {

/// The senders that a port listens to.
class AllowList {
 public:
  /// Each is an address, a host's name or a network such as 10.0.0.0/24; none means loopback.
  /// Throws InputError.
  explicit AllowList(std::vector<std::string> entries);

  /// `sender` is an IPv4 or IPv6 address, by number.
  bool admits(const std::string& sender) const;

 private:
  struct Network {
    /// IPv6, with IPv4 mapped into it.
    std::array<std::uint8_t, 16> address{};
    unsigned prefix = 0;
  };

  std::vector<Network> networks_;
};

}  // namespace roomwire
