#pragma once

#include <memory>
#include <string>

#include "net/settings.hpp"
#include "realtime/pace.hpp"
#include "stream/receive/stream_sink.hpp"
#include "stream/wire/description.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

class SharedPort;

/// A decoder's end of the link from one far room. Its own thread receives, opens and reports.
class Downlink {
 public:
  struct Options {
    /// ADDR:PORT or [IPV6]:PORT, which may be a multicast group. Unused if there is a relay.
    std::string listen;
    RelaySettings relay;
    MulticastSettings multicast;
    std::size_t dscp = kExpeditedForwarding;
    SecuritySettings security;
    BufferSettings buffer;
    /// A stream with another sample rate is converted.
    Pace pace;
    /// The site's own, if it also sends. With neither `listen` nor a relay, it listens there. With
    /// a relay, its reports go back by it.
    std::shared_ptr<SharedPort> port;
    /// With a shared port: the only HOST or HOST:PORT that it plays. Empty for any.
    std::string from;
  };

  /// Throws InputError for a bad address or key, or for listening beyond loopback with neither a
  /// key nor `insecure`. It opens no port. A name that does not resolve is an error only for a
  /// node that will not run (not `live`).
  static void check(const Options& options, bool live = true);

  /// Starts to listen. Throws as check() does, and if the port is taken.
  /// `host` must outlive it.
  Downlink(const Options& options, StreamHost& host);
  /// The audio thread must have stopped calling pull().
  ~Downlink();

  /// Audio thread, once for each block from the start, since it is also the local clock. Gives a
  /// block to the sink of the stream last accepted; false if there has been none.
  bool pull();

  /// The rest: any thread but the audio thread. This one is for the encoder to show.
  void set_status(const SiteStatus& status);
  ReceiverStats stats() const;
  /// Whether a stream has ended and all of it has been pulled, or it has been quiet for 5 s.
  bool finished() const;
  /// One line for the log: the address, the buffer, and whether a key is needed.
  const std::string& summary() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
