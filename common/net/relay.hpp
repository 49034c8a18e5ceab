#pragma once

#include <optional>

#include "net/relay_protocol.hpp"
#include "net/udp.hpp"

namespace roomwire {

/// Gets a place in a named stream on an rtpengine relay, and gets it again whenever the relay has
/// forgotten it. Use it under its thread's mutex.
class Relay {
 public:
  enum class Role { kPublisher, kSubscriber };

  /// Throws InputError if the settings are incomplete.
  static void check(const RelaySettings& settings);

  /// `control` must have resolved.
  Relay(NetworkThread& thread, const Clock& clock, NamedAddress control, std::string stream,
        Role role, UdpSocket::Receive receive);
  /// A subscriber says that it is leaving. A published stream stays, to keep its subscribers.
  ~Relay();

  void tick();
  /// Dropped until the relay has said where to send it.
  std::error_code send(std::string_view datagram);

 private:
  void ask(const std::string& command, std::map<std::string, std::string> fields);
  void hear(std::string_view datagram);
  void proceed(const std::string& command, const std::string& session_of_relay);
  void lose_place(const std::string& reason);
  void take_place();
  std::string session() const;

  const Clock& clock_;
  std::string stream_;
  Role role_;
  std::string tag_;
  NamedAddress control_address_;
  UdpSocket control_;
  /// It is of one family with the control port, and on loopback if that is.
  UdpSocket media_;
  std::optional<Address> media_address_;
  bool placed_ = false;

  /// The questions that may still be answered: their commands, by cookie.
  std::map<std::string, std::string> questions_;
  std::uint64_t asked_ = 0;
  double asked_at_ = 0;
  double heard_at_;
  double media_at_ = 0;
  double knocked_at_ = 0;
  std::string complaint_;
};

}  // namespace roomwire
