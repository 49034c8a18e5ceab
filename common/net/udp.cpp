#include "net/udp.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <net/if.h>
#include <spdlog/spdlog.h>

#include <array>
#include <asio/io_context.hpp>
#include <asio/ip/multicast.hpp>
#include <asio/ip/udp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/steady_timer.hpp>
#include <cstring>
#include <thread>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

using asio::ip::udp;

constexpr std::chrono::milliseconds kTick{10};
constexpr int kSocketBufferBytes = 1 << 20;
/// A flood on one socket must leave time for the timer.
constexpr int kMostReadsAtOnce = 256;

udp::endpoint endpoint_of(const Address& address, std::error_code& error) {
  return {asio::ip::make_address(address.host, error), address.port};
}

/// A socket for both families gives IPv4 addresses as IPv6 ones; here they are IPv4 again.
Address address_of(const udp::endpoint& endpoint) {
  asio::ip::address host = endpoint.address();
  if (host.is_v6() && host.to_v6().is_v4_mapped()) {
    host = asio::ip::make_address_v4(asio::ip::v4_mapped, host.to_v6());
  }
  return {{host.to_string(), endpoint.port()}};
}

unsigned interface_index(const MulticastSettings& multicast) {
  return multicast.interface.empty() ? 0 : if_nametoindex(multicast.interface.c_str());
}

/// For what Asio has no name for.
void set_option(udp::socket& socket, int level, int name, const auto& value) {
  if (setsockopt(socket.native_handle(), level, name, &value, sizeof value) != 0) {
    throw std::system_error(errno, std::system_category());
  }
}

/// IPv4 packets follow these, also from a socket for both families.
void set_v4_options(udp::socket& socket, const SocketSettings& settings) {
  set_option(socket, IPPROTO_IP, IP_PKTINFO, 1);
  set_option(socket, IPPROTO_IP, IP_TOS, static_cast<int>(settings.dscp << 2));
  set_option(socket, IPPROTO_IP, IP_MULTICAST_TTL, static_cast<int>(settings.multicast.ttl));
  if (const unsigned interface = interface_index(settings.multicast); interface != 0) {
    set_option(socket, IPPROTO_IP, IP_MULTICAST_IF,
               ip_mreqn{.imr_ifindex = static_cast<int>(interface)});
  }
}

void bind_v4(udp::socket& socket, const udp::endpoint& local, const SocketSettings& settings) {
  socket.bind(local);
  if (!local.address().is_multicast()) return;
  set_option(socket, IPPROTO_IP, IP_ADD_MEMBERSHIP,
             ip_mreqn{.imr_multiaddr = {htonl(local.address().to_v4().to_uint())},
                      .imr_ifindex = static_cast<int>(interface_index(settings.multicast))});
}

void bind_v6(udp::socket& socket, const udp::endpoint& local, const SocketSettings& settings) {
  const unsigned interface = interface_index(settings.multicast);
  asio::ip::address_v6 address = local.address().to_v6();
  if (address.is_multicast() && interface != 0) address.scope_id(interface);
  set_option(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
  set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, static_cast<int>(settings.dscp << 2));
  socket.set_option(asio::ip::multicast::hops(static_cast<int>(settings.multicast.ttl)));
  socket.set_option(asio::ip::v6_only(false));
  if (interface != 0) socket.set_option(asio::ip::multicast::outbound_interface(interface));
  socket.bind({address, local.port()});
  if (address.is_multicast())
    socket.set_option(asio::ip::multicast::join_group(address, interface));
}

/// A datagram with both of its addresses. Asio has only the far one, and a socket on a wildcard
/// would answer from whichever of ours the route prefers.
class Packet {
 public:
  Packet(const char* bytes, std::size_t size, udp::endpoint& far)
      : bytes_{const_cast<char*>(bytes), size},  // NOLINT(*-const-cast): sendmsg() only reads it.
        header_{.msg_name = far.data(),
                .msg_namelen = static_cast<socklen_t>(far.capacity()),
                .msg_iov = &bytes_,
                .msg_iovlen = 1,
                .msg_control = control_.data(),
                .msg_controllen = control_.size()} {}
  Packet(const Packet&) = delete;
  Packet& operator=(const Packet&) = delete;

  ssize_t receive(udp::socket& socket) { return recvmsg(socket.native_handle(), &header_, 0); }

  /// Where it was sent to; empty for a group.
  std::string called() {
    std::array<char, INET6_ADDRSTRLEN> text{};
    for (cmsghdr* part = CMSG_FIRSTHDR(&header_); part != nullptr;
         part = CMSG_NXTHDR(&header_, part)) {
      if (in_pktinfo info{}; read(*part, IPPROTO_IP, IP_PKTINFO, info)) {
        if (info.ipi_addr.s_addr != info.ipi_spec_dst.s_addr) return "";
        return inet_ntop(AF_INET, &info.ipi_addr, text.data(), text.size());
      }
      if (in6_pktinfo info{}; read(*part, IPPROTO_IPV6, IPV6_PKTINFO, info) &&
                              !IN6_IS_ADDR_MULTICAST(&info.ipi6_addr)) {
        inet_ntop(AF_INET6, &info.ipi6_addr, text.data(), text.size());
      }
    }
    return text.data();
  }

  bool send_from(const std::string& source, udp::socket& socket) {
    if (in_pktinfo four{}; inet_pton(AF_INET, source.c_str(), &four.ipi_spec_dst) == 1) {
      write(IPPROTO_IP, IP_PKTINFO, four);
    } else {
      in6_pktinfo six{};
      inet_pton(AF_INET6, source.c_str(), &six.ipi6_addr);
      write(IPPROTO_IPV6, IPV6_PKTINFO, six);
    }
    return sendmsg(socket.native_handle(), &header_, 0) >= 0;
  }

 private:
  static bool read(cmsghdr& part, int level, int type, auto& value) {
    if (part.cmsg_level != level || part.cmsg_type != type) return false;
    std::memcpy(&value, CMSG_DATA(&part), sizeof value);
    return true;
  }

  void write(int level, int type, const auto& value) {
    header_.msg_controllen = CMSG_SPACE(sizeof value);
    cmsghdr* part = CMSG_FIRSTHDR(&header_);
    *part = {.cmsg_len = CMSG_LEN(sizeof value), .cmsg_level = level, .cmsg_type = type};
    std::memcpy(CMSG_DATA(part), &value, sizeof value);
  }

  alignas(cmsghdr) std::array<char, 2 * CMSG_SPACE(sizeof(in6_pktinfo))> control_{};
  iovec bytes_;
  msghdr header_;
};

std::string_view remedy_for(std::error_code error, const Address& local) {
  if (error.value() == EADDRINUSE) return "stop the program that has the port, or choose another";
  if (local.is_multicast()) return "name the interface in 'network.multicast.interface'";
  return "give one of this machine's addresses, and a port above 1023";
}

}  // namespace

void check_interface(const MulticastSettings& multicast) {
  if (!multicast.interface.empty() && interface_index(multicast) == 0) {
    throw NotUpYet(fmt::format("there is no network interface {}; 'ip link' lists them",
                               in_quotes(multicast.interface)));
  }
}

struct NetworkThread::State {
  PriorityMutex mutex;
  asio::io_context context{1};
  asio::steady_timer timer{context};
  std::function<void()> tick;
  std::thread thread;

  /// A failure with one datagram, such as a lack of memory, must not end the stream.
  void call(const auto& work) {
    const std::scoped_lock lock(mutex);
    try {
      work();
    } catch (const std::exception& error) {
      spdlog::error("the network thread failed, and carries on: {}", error.what());
    }
  }

  void keep_ticking() {
    call(tick);
    timer.expires_after(kTick);
    timer.async_wait([this](std::error_code error) {
      if (!error) keep_ticking();
    });
  }
};

NetworkThread::NetworkThread() : state_(std::make_unique<State>()) {}

NetworkThread::~NetworkThread() {
  stop();
}

void NetworkThread::start(int priority, std::function<void()> tick) {
  state_->tick = std::move(tick);
  state_->thread = std::thread([this, priority] {
    if (priority > 0) request_realtime_priority(priority);
    state_->keep_ticking();
    state_->context.run();
  });
}

void NetworkThread::stop() {
  state_->context.stop();
  if (state_->thread.joinable()) state_->thread.join();
}

PriorityMutex& NetworkThread::mutex() const {
  return state_->mutex;
}

struct UdpSocket::State {
  NetworkThread::State& thread;
  Receive receive;
  Address local;
  udp::socket socket{thread.context};
  std::array<char, 65536> buffer{};

  void keep_receiving() {
    socket.async_wait(udp::socket::wait_read, [this](std::error_code error) {
      if (error) return;
      for (int read = 0; read < kMostReadsAtOnce; ++read) {
        udp::endpoint far;
        Packet packet(buffer.data(), buffer.size(), far);
        const ssize_t size = packet.receive(socket);
        if (size < 0) break;
        thread.call([&] {
          Address from = address_of(far);
          from.called = packet.called();
          receive({buffer.data(), static_cast<std::size_t>(size)}, from);
        });
      }
      keep_receiving();
    });
  }
};

UdpSocket::UdpSocket(NetworkThread& thread, const Address& local, const SocketSettings& settings,
                     Receive receive)
    : state_(new State{*thread.state_, std::move(receive), local}) {
  check_interface(settings.multicast);
  udp::socket& socket = state_->socket;
  try {
    const udp::endpoint endpoint(asio::ip::make_address(local.host), local.port);
    socket.open(endpoint.protocol());
    socket.non_blocking(true);
    socket.set_option(udp::socket::receive_buffer_size(kSocketBufferBytes));
    socket.set_option(udp::socket::send_buffer_size(kSocketBufferBytes));
    socket.set_option(udp::socket::reuse_address(local.is_multicast()));
    set_v4_options(socket, settings);
    (local.is_v6() ? bind_v6 : bind_v4)(socket, endpoint, settings);
  } catch (const std::system_error& error) {
    const std::string message =
        fmt::format("cannot listen on {} ({}); {}", local.text(), error.code().message(),
                    remedy_for(error.code(), local));
    const int cause = error.code().value();
    if (cause == EADDRNOTAVAIL || cause == ENODEV) throw NotUpYet(message);
    throw InputError(message);
  }
  state_->keep_receiving();
}

UdpSocket::~UdpSocket() = default;

std::error_code UdpSocket::send(std::string_view datagram, const Address& to) {
  std::error_code error;
  udp::endpoint endpoint = endpoint_of(to, error);
  if (error) return error;
  // It fails if that address has gone since, as a temporary one does.
  if (!to.called.empty() &&
      Packet(datagram.data(), datagram.size(), endpoint).send_from(to.called, state_->socket)) {
    return {};
  }
  state_->socket.send_to(asio::buffer(datagram), endpoint, 0, error);
  return error;
}

bool UdpSocket::reaches(const Address& far) const {
  const Address& local = state_->local;
  if (local.is_multicast() || (local.is_loopback() && !far.is_loopback())) return false;
  return local.host == "::" || local.is_v6() == far.is_v6();
}

Address UdpSocket::local_towards(const Address& far) const {
  // Connecting a UDP socket sends nothing, and makes the system choose the route.
  std::error_code error;
  udp::socket probe(state_->thread.context);
  probe.connect(endpoint_of(far, error), error);
  Address local = address_of(probe.local_endpoint(error));
  local.port = state_->socket.local_endpoint(error).port();
  return local;
}

UdpSocket* CallingSocket::socket_for(const Address& far) {
  const Address local = far.near_end();
  const std::scoped_lock lock(mutex_);
  try {
    return &sockets_.try_emplace(local.host, thread_, local, settings_, receive_).first->second;
  } catch (const InputError&) {
    return nullptr;
  }
}

std::error_code CallingSocket::send(std::string_view datagram, const Address& to) {
  UdpSocket* socket = socket_for(to);
  return socket != nullptr ? socket->send(datagram, to)
                           : std::make_error_code(std::errc::network_unreachable);
}

Address CallingSocket::local_towards(const Address& far) {
  const UdpSocket* socket = socket_for(far);
  return socket != nullptr ? socket->local_towards(far) : far.near_end();
}

}  // namespace roomwire
