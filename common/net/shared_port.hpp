#pragma once

#include <memory>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include "net/address.hpp"
#include "net/mailbox.hpp"
#include "net/settings.hpp"

namespace roomwire {

/// One UDP port for both directions of a site: one Uplink, and a Downlink for each far room. The
/// Uplink also sends to wherever a Downlink hears an authentic stream from, so only one of two
/// sites needs an open port. Through a relay, it lets the reports ride the stream that goes back.
class SharedPort {
 public:
  struct Options {
    /// ADDR:PORT or [IPV6]:PORT. Empty for any free port, at a site that only calls out.
    std::string listen;
    MulticastSettings multicast;
    std::size_t dscp = kExpeditedForwarding;
    SecuritySettings security;
    /// The audio thread's SCHED_FIFO priority, or 0.
    int priority = 0;
  };

  /// A Downlink, as the port sees it. It is called on the port's thread.
  class Room {
   public:
    struct Verdict {
      /// It is the newest datagram of the stream that the room plays.
      bool accepted = false;
      /// The room will not play this sender, though another may.
      bool refused = false;
      /// For the sender, if no room plays it.
      std::optional<std::string> explanation;
    };

    virtual ~Room() = default;
    virtual Verdict receive(std::string_view datagram, const Address& from) = 0;
    virtual bool is_vacant() const = 0;
  };

  /// Throws as Downlink::check() does. It opens no port.
  static void check(const Options& options, bool live = true);

  /// Throws as check() does, and if the port is taken.
  explicit SharedPort(const Options& options);
  ~SharedPort();

  // The rest is for the links, on any thread.

  /// `from` is empty, or the only HOST or HOST:PORT that this room takes. Do not hold a mutex that
  /// the room takes.
  void attach(Room& room, const std::string& from);
  void detach(const Room& room);

  std::error_code send(std::string_view datagram, const Address& to);
  /// Where the streams that are played come from.
  std::vector<Address> callers() const;
  /// Where far decoders' reports have come from since the last call.
  std::vector<Address> take_reporters();
  /// Names our Uplink's stream, which no room may play.
  void set_own_stream(std::uint64_t sender);
  /// Where that has lately come back from, unless by a multicast group.
  std::optional<Address> comes_back_from() const;
  /// Takes what is not for a room: our own stream, and a far decoder's report for reports().
  bool intercept(std::string_view datagram, const Address& from);
  /// For our Uplink, from far decoders.
  Mailbox& reports();
  /// From our Downlinks, for our Uplink to send through the relay.
  Mailbox& returns();

  const std::string& listen() const;
  /// Why it is not open yet; empty if it is.
  std::string problem() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
