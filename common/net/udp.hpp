#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>
#include <system_error>

#include "net/address.hpp"
#include "net/priority_mutex.hpp"
#include "net/settings.hpp"
#include "stream/wire/clock.hpp"

namespace roomwire {

class SystemClock final : public Clock {
 public:
  double now() const override { return seconds(std::chrono::steady_clock::now()); }
  double time_of_day() const override { return seconds(std::chrono::system_clock::now()); }

 private:
  static double seconds(auto time) {
    return std::chrono::duration<double>(time.time_since_epoch()).count();
  }
};

/// A thread that waits on sockets and on one timer. It holds mutex() whenever it calls out, so
/// another thread that takes it may touch the same things.
class NetworkThread {
 public:
  NetworkThread();
  ~NetworkThread();

  /// `tick` is called every 10 ms. `priority` is for SCHED_FIFO, or 0.
  void start(int priority, std::function<void()> tick);
  /// Call it before anything that the thread uses is destroyed.
  void stop();
  PriorityMutex& mutex() const;

 private:
  friend class UdpSocket;
  struct State;
  std::unique_ptr<State> state_;
};

/// How a socket sends.
struct SocketSettings {
  MulticastSettings multicast;
  std::size_t dscp = 0;
};

/// It never blocks, and must not outlive its thread.
class UdpSocket {
 public:
  using Receive = std::function<void(std::string_view datagram, const Address& from)>;

  /// Joins `local` if that is a multicast group. Throws InputError if it cannot be bound:
  /// NotUpYet if its address or its interface is missing.
  UdpSocket(NetworkThread& thread, const Address& local, const SocketSettings& settings,
            Receive receive);
  ~UdpSocket();

  /// Any thread. A sender is answered from the address that it called.
  std::error_code send(std::string_view datagram, const Address& to);
  /// Our address and port on the route to `far`.
  Address local_towards(const Address& far) const;
  /// Whether it can send there, and hear the answer.
  bool reaches(const Address& far) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Sends to any address from a free port, and hears the answers. It opens a socket for each family
/// when that is first needed, and one on loopback for what stays on this machine. Any thread.
class CallingSocket {
 public:
  CallingSocket(NetworkThread& thread, SocketSettings settings, UdpSocket::Receive receive)
      : thread_(thread), settings_(std::move(settings)), receive_(std::move(receive)) {}

  std::error_code send(std::string_view datagram, const Address& to);
  Address local_towards(const Address& far);

 private:
  /// Null if this machine lacks the family, or the multicast interface.
  UdpSocket* socket_for(const Address& far);

  NetworkThread& thread_;
  SocketSettings settings_;
  UdpSocket::Receive receive_;
  /// Nothing else is locked while this is.
  PriorityMutex mutex_;
  std::map<std::string, UdpSocket> sockets_;
};

/// Throws NotUpYet if it names a network interface that this machine lacks.
void check_interface(const MulticastSettings& multicast);

/// A little under the audio thread's SCHED_FIFO priority, or 0 if that is 0.
inline int network_priority(int audio_priority) {
  return audio_priority > 1 ? audio_priority - 1 : audio_priority;
}

}  // namespace roomwire
