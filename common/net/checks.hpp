#pragma once

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "net/address.hpp"
#include "net/settings.hpp"

namespace roomwire {

/// A node that runs (`live`) waits for a name that does not resolve. A check throws InputError.
inline NamedAddress checked_name(const std::string& text, bool live) {
  return live ? NamedAddress::patient(text) : NamedAddress(text);
}

/// For a name that is waited for without a Retried, which would say so itself.
inline NamedAddress awaited_name(const std::string& text, bool live = true) {
  NamedAddress name = checked_name(text, live);
  if (!name.problem().empty()) spdlog::warn("{}; trying again until it works", name.problem());
  return name;
}

/// Throws InputError if anyone beyond this machine could play through `address`.
inline void check_may_listen(const NamedAddress& address, std::string_view origin,
                             const SecuritySettings& security) {
  if (read_key(security) || address.is_loopback() || security.insecure) return;
  throw InputError(fmt::format(
      "listening to {} without a key would let anyone play over the loudspeakers; make one with "
      "'room-tool keygen' and set 'security.key_file' at both sites, or give --insecure",
      origin));
}

}  // namespace roomwire
