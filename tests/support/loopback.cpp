#include "tests/support/loopback.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <random>
#include <set>
#include <stdexcept>

namespace roomwire::test {
namespace {

/// A socket, and a port of 127.0.0.1 to bind or connect it to.
class Socket {
 public:
  Socket(int type, std::uint16_t port)
      : descriptor_(socket(AF_INET, type | SOCK_CLOEXEC, 0)),
        address_{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(0x7F000001)}} {
    const timeval patience{.tv_sec = 30};
    setsockopt(descriptor_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  }
  ~Socket() { close(descriptor_); }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  bool bind() { return ::bind(descriptor_, address(), sizeof address_) == 0; }
  bool send(std::string_view bytes) {
    return connect(descriptor_, address(), sizeof address_) == 0 &&
           ::send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL) >= 0;
  }
  std::string read_all() const {
    std::string all;
    std::array<char, 4096> part{};
    for (ssize_t count = 0; (count = read(descriptor_, part.data(), part.size())) > 0;) {
      all.append(part.data(), static_cast<std::size_t>(count));
    }
    return all;
  }

 private:
  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&address_); }

  int descriptor_;
  sockaddr_in address_;
};

}  // namespace

std::uint16_t free_port() {
  static std::set<std::uint16_t> taken;
  std::random_device chance;
  for (int attempt = 0; attempt < 1000; ++attempt) {
    // Below the range from which the kernel gives ports to sockets that ask for none.
    const auto port = static_cast<std::uint16_t>(12000 + chance() % 18000);
    if (taken.insert(port).second && Socket(SOCK_DGRAM, port).bind() &&
        Socket(SOCK_STREAM, port).bind()) {
      return port;
    }
  }
  throw std::runtime_error("no port is free");
}

std::string loopback(std::uint16_t port) {
  return fmt::format("127.0.0.1:{}", port);
}

HttpReply http_get(std::uint16_t port, std::string_view path) {
  Socket connection(SOCK_STREAM, port);
  if (!connection.send(fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n\r\n", path,
                                   loopback(port)))) {
    return {};
  }
  const std::string reply = connection.read_all();
  const std::size_t gap = reply.find("\r\n\r\n");
  if (gap == std::string::npos) return {};
  return {std::stoi(reply.substr(reply.find(' '))), reply.substr(0, gap), reply.substr(gap + 4)};
}

void send_datagram(std::uint16_t port, std::string_view bytes) {
  Socket(SOCK_DGRAM, port).send(bytes);
}

}  // namespace roomwire::test
