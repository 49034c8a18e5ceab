#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "net/settings.hpp"
#include "stream/wire/description.hpp"
#include "stream/wire/lanes.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

class SharedPort;

/// An encoder's end of the link. Its own threads code, seal and send, and read the reports.
class Uplink {
 public:
  struct Options {
    /// Each is HOST:PORT or [IPV6]:PORT, and may be a multicast group.
    std::vector<std::string> to;
    RelaySettings relay;
    MulticastSettings multicast;
    std::size_t dscp = kExpeditedForwarding;
    SecuritySettings security;
    CodingSettings coding;
    /// The audio thread's SCHED_FIFO priority, or 0. The network asks for a little less.
    int priority = 0;
    /// If set, it sends from this port, and to the port's callers as well.
    std::shared_ptr<SharedPort> port;
  };

  /// Throws InputError for no target, a bad address or a bad key. It sends nothing. A name that
  /// does not resolve is an error only for a node that will not run (not `live`).
  static void check(const Options& options, bool live = true);

  /// Starts to announce the stream. Throws as check() does.
  Uplink(const StreamDescription& description, const Options& options);
  /// Finishes, and waits about 0.2 s for that. The audio thread must have stopped calling push().
  ~Uplink();

  /// Begins to send what is left, and to tell the decoders that the stream has ended. Blocks that
  /// are pushed later are dropped.
  void finish();

  /// Audio thread. Hands over one block, the first frame of which was emitted at sample `emitted`.
  /// It asks `trajectory` for the knots from the one before the block to the one after.
  void push(const SentBlock& block, std::int64_t emitted, Trajectory& trajectory);
  void push(ConstView sources, std::int64_t emitted, Trajectory& trajectory) {
    push(SentBlock{sources}, emitted, trajectory);
  }

  /// The rest: any thread but the audio thread. These four are as the Sender's.
  void publish(std::uint32_t version, std::string preview, std::string full);
  double response_rate() const;
  bool delivered(std::uint32_t version) const;
  void switch_to(std::uint32_t version, std::int64_t emission_sample);
  void set_status(const SiteStatus& status);

  SenderStats stats() const;
  /// One line for the log: the codec, the targets, and whether the stream is sealed.
  const std::string& summary() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
