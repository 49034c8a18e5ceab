#include "net/udp.hpp"

#include <fmt/core.h>
#include <net/if.h>
#include <spdlog/spdlog.h>

#include <array>
#include <asio/io_context.hpp>
#include <asio/ip/multicast.hpp>
#include <asio/ip/udp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/steady_timer.hpp>
#include <thread>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

using asio::ip::udp;

constexpr std::chrono::milliseconds kTick{10};
constexpr int kSocketBufferBytes = 1 << 20;
/// DSCP "expedited forwarding", for networks that honour it.
constexpr int kTrafficClass = 46 << 2;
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

void bind_v4(udp::socket& socket, const udp::endpoint& local, unsigned interface) {
  ip_mreqn request{.imr_ifindex = static_cast<int>(interface)};
  set_option(socket, IPPROTO_IP, IP_TOS, kTrafficClass);
  if (interface != 0) set_option(socket, IPPROTO_IP, IP_MULTICAST_IF, request);
  socket.bind(local);
  if (!local.address().is_multicast()) return;
  request.imr_multiaddr.s_addr = htonl(local.address().to_v4().to_uint());
  set_option(socket, IPPROTO_IP, IP_ADD_MEMBERSHIP, request);
}

void bind_v6(udp::socket& socket, const udp::endpoint& local, unsigned interface) {
  asio::ip::address_v6 address = local.address().to_v6();
  if (address.is_multicast() && interface != 0) address.scope_id(interface);
  set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, kTrafficClass);
  set_option(socket, IPPROTO_IP, IP_TOS, kTrafficClass);
  socket.set_option(asio::ip::v6_only(false));
  if (interface != 0) socket.set_option(asio::ip::multicast::outbound_interface(interface));
  socket.bind({address, local.port()});
  if (address.is_multicast())
    socket.set_option(asio::ip::multicast::join_group(address, interface));
}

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
  udp::socket socket{thread.context};
  std::array<char, 65536> buffer{};

  void keep_receiving() {
    socket.async_wait(udp::socket::wait_read, [this](std::error_code error) {
      if (error) return;
      udp::endpoint from;
      for (int read = 0; read < kMostReadsAtOnce; ++read) {
        const std::size_t size = socket.receive_from(asio::buffer(buffer), from, 0, error);
        if (error) break;
        thread.call([&] { receive({buffer.data(), size}, address_of(from)); });
      }
      keep_receiving();
    });
  }
};

UdpSocket::UdpSocket(NetworkThread& thread, const Address& local,
                     const MulticastSettings& multicast, Receive receive)
    : state_(new State{*thread.state_, std::move(receive)}) {
  check_interface(multicast);
  udp::socket& socket = state_->socket;
  try {
    const udp::endpoint endpoint(asio::ip::make_address(local.host), local.port);
    socket.open(endpoint.protocol());
    socket.non_blocking(true);
    socket.set_option(udp::socket::receive_buffer_size(kSocketBufferBytes));
    socket.set_option(udp::socket::send_buffer_size(kSocketBufferBytes));
    socket.set_option(udp::socket::reuse_address(local.is_multicast()));
    socket.set_option(asio::ip::multicast::hops(static_cast<int>(multicast.ttl)));
    (local.is_v6() ? bind_v6 : bind_v4)(socket, endpoint, interface_index(multicast));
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
  const udp::endpoint endpoint = endpoint_of(to, error);
  if (!error) state_->socket.send_to(asio::buffer(datagram), endpoint, 0, error);
  return error;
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

}  // namespace roomwire
