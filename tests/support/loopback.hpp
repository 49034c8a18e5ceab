#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace roomwire::test {

/// A port of 127.0.0.1 that is free for both UDP and TCP, and that this program has not had before.
std::uint16_t free_port();
/// "127.0.0.1:PORT".
std::string loopback(std::uint16_t port);

struct HttpReply {
  /// 0 if nothing answered.
  int status = 0;
  std::string headers;
  std::string body;
};

HttpReply http_get(std::uint16_t port, std::string_view path);
void send_datagram(std::uint16_t port, std::string_view bytes);

}  // namespace roomwire::test
