#include "audio/jack_graph.hpp"

#include <fmt/core.h>
#include <jack/jack.h>
#include <jack/metadata.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <utility>

namespace roomwire {
namespace {

using Client = std::unique_ptr<jack_client_t, int (*)(jack_client_t*)>;

constexpr std::string_view kStandInPrefix = "roomwire-opening-";

Client open_client(const std::string& name) {
  return {jack_client_open(name.c_str(), JackNoStartServer, nullptr), jack_client_close};
}

JackPortFlags device_flag(Direction direction) {
  return direction == Direction::kInput ? JackPortIsOutput : JackPortIsInput;
}

/// Frees the list.
JackGraph::Ports take_names(const char** names) {
  JackGraph::Ports ports;
  while (names != nullptr && names[ports.size()] != nullptr)
    ports.emplace_back(names[ports.size()]);
  if (names != nullptr) jack_free(static_cast<void*>(names));
  return ports;
}

JackGraph::Ports audio_ports(jack_client_t* client, unsigned long flags) {
  auto ports = take_names(jack_get_ports(client, nullptr, JACK_DEFAULT_AUDIO_TYPE, flags));
  std::erase_if(ports, JackStandIn::owns);
  return ports;
}

}  // namespace

/// PipeWire names clients after cards, as in "HDA Intel: ALC892:playback_FL".
std::string_view client_of(std::string_view port) {
  std::size_t colon = port.find(':');
  while (colon < port.rfind(':') && port[colon + 1] == ' ') colon = port.find(':', colon + 1);
  return port.substr(0, colon);
}

bool is_monitor(std::string_view port) {
  return port.substr(client_of(port).size()).starts_with(":monitor_");
}

struct JackGraph::State {
  jack_port_t* find(const std::string& port) const {
    return jack_port_by_name(client.get(), port.c_str());
  }

  /// On JACK's thread for notifications.
  static void note_change(jack_port_id_t id, int /*registered*/, void* user) {
    State& self = *static_cast<State*>(user);
    const jack_port_t* port = jack_port_by_id(self.watcher, id);
    if (port == nullptr) return;
    std::string name = jack_port_name(port);
    const std::lock_guard lock(self.mutex);
    self.changes.insert(std::move(name));
  }

  std::mutex mutex;
  std::set<std::string> changes;
  Client client = open_client(fmt::format("roomwire-watcher-{}", getpid()));
  /// Stays set while `client` is being closed.
  jack_client_t* watcher = client.get();
};

std::unique_ptr<JackGraph> JackGraph::open() {
  auto state = std::make_unique<State>();
  if (!state->client) return nullptr;
  jack_set_port_registration_callback(state->watcher, State::note_change, state.get());
  jack_activate(state->watcher);
  return std::unique_ptr<JackGraph>(new JackGraph(std::move(state)));
}

JackGraph::JackGraph(std::unique_ptr<State> state) : state_(std::move(state)) {}
JackGraph::~JackGraph() = default;

Catalogue JackGraph::devices() const {
  // The default is the first sound card. PipeWire lists the user's choice first.
  const auto is_default = [&](const std::string& name, Direction direction) {
    const Ports cards = audio_ports(state_->watcher, device_flag(direction) | JackPortIsPhysical);
    const auto first = std::ranges::find_if_not(cards, is_monitor);
    return first != cards.end() && client_of(*first) == name;
  };
  Catalogue devices;
  for (const std::string& port : audio_ports(state_->watcher, 0)) {
    const std::string name(client_of(port));
    if (std::ranges::count(devices, name, &DeviceEntry::name) > 0) continue;
    devices.push_back({.name = name,
                       .host = "JACK",
                       .inputs = ports_of(name, Direction::kInput).size(),
                       .outputs = ports_of(name, Direction::kOutput).size(),
                       .sample_rate = sample_rate(),
                       .default_input = is_default(name, Direction::kInput),
                       .default_output = is_default(name, Direction::kOutput)});
  }
  return devices;
}

JackGraph::Ports JackGraph::ports_of(std::string_view device, Direction direction) const {
  Ports ports = audio_ports(state_->watcher, device_flag(direction));
  std::erase_if(ports, [&](const std::string& port) { return client_of(port) != device; });
  if (!std::ranges::all_of(ports, is_monitor)) std::erase_if(ports, is_monitor);
  return ports;
}

bool JackGraph::has(const std::string& port) const {
  return state_->find(port) != nullptr;
}

JackGraph::Ports JackGraph::peers(const std::string& port) const {
  const jack_port_t* found = state_->find(port);
  if (found == nullptr) return {};
  return take_names(jack_port_get_all_connections(state_->watcher, found));
}

bool JackGraph::connect(const std::string& ours, const std::string& peer, Direction direction) {
  const bool captures = direction == Direction::kInput;
  const int result = jack_connect(state_->watcher, (captures ? peer : ours).c_str(),
                                  (captures ? ours : peer).c_str());
  return result == 0 || result == EEXIST;
}

std::string JackGraph::rename(const std::string& port, const std::string& name) {
  jack_port_t* found = state_->find(port);
  if (found == nullptr) return port;
  if (jack_port_rename(state_->watcher, found, name.c_str()) == 0) return jack_port_name(found);
  jack_set_property(state_->watcher, jack_port_uuid(found), JACK_METADATA_PRETTY_NAME, name.c_str(),
                    "text/plain");
  return port;
}

double JackGraph::latency(const std::string& port, Direction direction) const {
  jack_latency_range_t range{};
  if (jack_port_t* found = state_->find(port)) {
    jack_port_get_latency_range(
        found, direction == Direction::kInput ? JackCaptureLatency : JackPlaybackLatency, &range);
  }
  return range.max / sample_rate();
}

double JackGraph::sample_rate() const {
  return jack_get_sample_rate(state_->watcher);
}

std::size_t JackGraph::period() const {
  return jack_get_buffer_size(state_->watcher);
}

std::set<std::string> JackGraph::take_changes() {
  const std::lock_guard lock(state_->mutex);
  return std::exchange(state_->changes, {});
}

struct JackStandIn::State {
  Client client;
};

JackStandIn::JackStandIn(std::size_t inputs, std::size_t outputs)
    : name_(fmt::format("{}{}", kStandInPrefix, getpid())), state_(new State{open_client(name_)}) {
  jack_client_t* client = state_->client.get();
  if (client == nullptr) throw DeviceAbsent("the JACK server has stopped; start it again");
  for (std::size_t port = 0; port < inputs + outputs; ++port) {
    const Direction direction = port < inputs ? Direction::kInput : Direction::kOutput;
    if (jack_port_register(client, std::to_string(port).c_str(), JACK_DEFAULT_AUDIO_TYPE,
                           device_flag(direction), 0) == nullptr) {
      throw InputError("the JACK server has no room for more ports; raise its --port-max");
    }
  }
  // Without a callback it would never be run, and nor would a client that it feeds.
  jack_set_process_callback(client, [](jack_nframes_t, void*) { return 0; }, nullptr);
  jack_activate(client);
}

JackStandIn::~JackStandIn() = default;

bool JackStandIn::owns(std::string_view port) {
  return port.starts_with(kStandInPrefix);
}

}  // namespace roomwire
