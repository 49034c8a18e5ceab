#pragma once

#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "audio/catalogue.hpp"

namespace roomwire {

/// Of a port's full name.
std::string_view client_of(std::string_view port);
/// Whether it gives back what a card is played.
bool is_monitor(std::string_view port);

/// The ports and connections of a JACK server, or of PipeWire: all that PortAudio does not show.
/// It is a client with no ports, and takes no part in the audio. Ports go by their full names.
/// Directions are ours, so a card's capture ports are kInput.
class JackGraph {
 public:
  using Ports = std::vector<std::string>;

  /// Null if no server runs.
  static std::unique_ptr<JackGraph> open();
  ~JackGraph();

  /// Each client that has audio ports.
  Catalogue devices() const;
  /// In the order of its channels. Monitors are inputs only of a device that has no others.
  Ports ports_of(std::string_view device, Direction direction) const;
  bool has(const std::string& port) const;
  Ports peers(const std::string& port) const;
  /// Whether they are connected afterwards.
  bool connect(const std::string& ours, const std::string& peer, Direction direction);
  /// Returns its full name afterwards. PipeWire lets no other client rename a port, so there the
  /// name becomes the port's label, which patchbays show.
  std::string rename(const std::string& port, const std::string& name);
  /// Seconds from the microphone to this port of a device, or from it to the loudspeaker.
  double latency(const std::string& port, Direction direction) const;
  double sample_rate() const;
  /// Also on an audio thread.
  std::size_t period() const;
  /// The ports that have come or gone since the last call.
  std::set<std::string> take_changes();

 private:
  struct State;
  explicit JackGraph(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

/// A silent client for PortAudio to open. PortAudio insists on connecting each of its ports to one
/// device, whose name it takes for a regular expression. This one has a plain name and the right
/// number of ports, and once it is gone the stream's ports are free to be wired anywhere.
class JackStandIn {
 public:
  JackStandIn(std::size_t inputs, std::size_t outputs);
  ~JackStandIn();

  const std::string& name() const { return name_; }
  /// Inputs first.
  std::string port(std::size_t index) const { return name_ + ':' + std::to_string(index); }
  /// Whether a port is that of any stand-in.
  static bool owns(std::string_view port);

 private:
  std::string name_;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
