#pragma once

#include <optional>
#include <vector>

#include "net/relay_protocol.hpp"
#include "net/subscriber_tag.hpp"
#include "net/udp.hpp"

namespace roomwire {

/// Gets a place in a named stream on an rtpengine relay, and gets it again whenever the relay has
/// forgotten it. A publisher also removes the subscribers that have gone without a word, to which
/// the relay would send for ever. Use it under its thread's mutex.
class Relay {
 public:
  enum class Role { kPublisher, kSubscriber };

  /// Throws InputError if the settings are incomplete.
  static void check(const RelaySettings& settings);

  /// `control` must have resolved.
  Relay(NetworkThread& thread, const Clock& clock, NamedAddress control, std::string stream,
        Role role, std::size_t dscp, UdpSocket::Receive receive);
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
  std::string session();
  void call_roll();
  void hear_roll(const RelayMessage& answer);

  const Clock& clock_;
  std::string stream_;
  Role role_;
  std::optional<SubscriberTag> tag_;
  /// The relay repeats its answer to a cookie that it has seen, even from an earlier start.
  std::string cookie_prefix_;
  NamedAddress control_address_;
  CallingSocket control_;
  CallingSocket media_;
  std::optional<Address> media_address_;
  bool placed_ = false;

  /// The questions that may still be answered: their commands, by cookie.
  std::map<std::string, std::string> questions_;
  std::uint64_t asked_ = 0;
  double asked_at_ = 0;
  double heard_at_;
  double media_at_ = 0;
  double knocked_at_ = 0;
  double tried_since_;
  std::string complaint_;
  /// The subscribers that are yet to be asked about in this round.
  std::vector<std::string> roll_;
  double roll_called_at_ = 0;
};

}  // namespace roomwire
