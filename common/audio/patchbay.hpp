#pragma once

#include <string>
#include <vector>

#include "audio/channel_map.hpp"
#include "audio/jack_graph.hpp"

namespace roomwire {

/// Keeps our JACK ports wired as the user last had them. A connection that the user makes is
/// remembered, one that the user cuts is forgotten, and one that was lost with its other end is
/// made again when that returns.
class Patchbay {
 public:
  struct Port {
    std::string name;
    Direction direction = Direction::kInput;
    PortRole role = PortRole::kUnused;
    /// The client that it belongs on, or none, and the channel of that from 0.
    std::string device;
    std::size_t channel = 0;
  };

  struct State {
    /// A port that has gone, and has left a microphone or a loudspeaker with no connection.
    std::string lost_port;
    /// Those that have none because the user made none.
    std::size_t unconnected = 0;
    double input_latency = 0;
    double output_latency = 0;
  };

  /// `wiring` is what save() returned in an earlier process. Without it, ports go to their devices.
  Patchbay(JackGraph& graph, std::vector<Port> ports, const std::string& wiring);

  /// To be called about ten times a second.
  State look();
  /// Never empty.
  std::string save() const;

 private:
  struct Link {
    std::string peer;
    /// It goes to the port's own channel of its device, whatever that comes to be called.
    bool by_channel = false;
    /// It is to be made as soon as it can be.
    bool pending = true;
    bool connected = false;
    int looks_missing = 0;
  };

  void follow_renamed_channels();
  void tend(const Port& port, std::vector<Link>& links, const std::set<std::string>& changes);
  State state() const;

  JackGraph& graph_;
  std::vector<Port> ports_;
  /// For each port.
  std::vector<std::vector<Link>> links_;
  int steady_looks_ = 0;
};

/// Names that JACK accepts, that differ from each other and from `taken`. Empty ones stay empty.
std::vector<std::string> safe_port_names(std::vector<std::string> names,
                                         std::set<std::string> taken);

}  // namespace roomwire
