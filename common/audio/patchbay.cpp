#include "audio/patchbay.hpp"

#include <fmt/core.h>

#include <iomanip>
#include <sstream>

#include "files/text.hpp"

namespace roomwire {
namespace {

/// A client that leaves or arrives changes the graph in several steps. After this many looks, it
/// is taken to have finished.
constexpr int kSettlingLooks = 5;
/// The connections remembered for each port. Recorders and meters come and go under new names.
constexpr std::size_t kMostLinks = 16;
constexpr std::size_t kLongestName = 60;

}  // namespace

Patchbay::Patchbay(JackGraph& graph, std::vector<Port> ports, const std::string& wiring)
    : graph_(graph), ports_(std::move(ports)), links_(ports_.size()) {
  std::istringstream saved(wiring);
  std::size_t index = 0;
  for (Link link; saved >> index >> link.by_channel >> std::quoted(link.peer);) {
    links_.at(index).push_back(link);
  }
  for (index = 0; wiring.empty() && index < ports_.size(); ++index) {
    const Port& port = ports_[index];
    if (port.role != PortRole::kWired || port.device.empty()) continue;
    const JackGraph::Ports channels = graph_.ports_of(port.device, port.direction);
    links_[index].push_back(
        {.peer = port.channel < channels.size() ? channels[port.channel] : port.device,
         .by_channel = true});
  }
}

std::string Patchbay::save() const {
  std::ostringstream saved;
  for (std::size_t index = 0; index < links_.size(); ++index) {
    for (const Link& link : links_[index]) {
      saved << index << ' ' << link.by_channel << ' ' << std::quoted(link.peer) << '\n';
    }
  }
  return saved.str() + '\n';
}

Patchbay::State Patchbay::look() {
  const std::set<std::string> changes = graph_.take_changes();
  steady_looks_ = changes.empty() ? std::min(steady_looks_, kSettlingLooks) + 1 : 0;
  if (steady_looks_ == kSettlingLooks) follow_renamed_channels();
  for (std::size_t index = 0; index < ports_.size(); ++index) {
    tend(ports_[index], links_[index], changes);
  }
  return state();
}

/// A card that returns with another profile has other names for its ports. One that has only lost
/// some of them has not: its third port is then no longer its third channel.
void Patchbay::follow_renamed_channels() {
  for (const Direction direction : {Direction::kInput, Direction::kOutput}) {
    std::vector<std::pair<const Port*, Link*>> links;
    for (std::size_t index = 0; index < ports_.size(); ++index) {
      for (Link& link : links_[index]) {
        if (link.by_channel && ports_[index].direction == direction)
          links.emplace_back(&ports_[index], &link);
      }
    }
    const auto remains = [&](const auto& each) { return graph_.has(each.second->peer); };
    if (links.empty() || std::ranges::any_of(links, remains)) continue;
    const JackGraph::Ports channels = graph_.ports_of(links[0].first->device, direction);
    if (channels.size() <= links.back().first->channel) continue;
    // Loudspeaker feeds must not take the place of microphones that have gone.
    if (is_monitor(channels[0]) && !is_monitor(links[0].second->peer)) continue;
    for (const auto& [port, link] : links) link->peer = channels[port->channel];
  }
}

void Patchbay::tend(const Port& port, std::vector<Link>& links,
                    const std::set<std::string>& changes) {
  JackGraph::Ports peers = graph_.peers(port.name);
  for (Link& link : links) {
    if (std::erase(peers, link.peer) > 0) {
      link = {
          .peer = link.peer, .by_channel = link.by_channel, .pending = false, .connected = true};
      continue;
    }
    const bool exists = graph_.has(link.peer);
    link.pending = link.pending || !exists || changes.contains(link.peer);
    if (link.pending) {
      link.connected = exists && graph_.connect(port.name, link.peer, port.direction);
      link.pending = !link.connected;
      link.looks_missing = 0;
    } else {
      ++link.looks_missing;
    }
  }
  std::erase_if(links, [](const Link& link) { return link.looks_missing > kSettlingLooks; });
  for (std::string& peer : peers) {
    const auto stale = std::ranges::find_if(
        links, [](const Link& link) { return !link.connected && !link.by_channel; });
    if (links.size() >= kMostLinks && stale != links.end()) links.erase(stale);
    links.push_back({.peer = std::move(peer), .pending = false, .connected = true});
  }
}

Patchbay::State Patchbay::state() const {
  State state;
  // A node that plays only stems is silent unless the user has connected some.
  const bool only_loose = std::ranges::count(ports_, PortRole::kWired, &Port::role) == 0;
  const bool silent = std::ranges::all_of(
      links_, [](const auto& links) { return std::ranges::none_of(links, &Link::connected); });
  for (std::size_t index = 0; index < ports_.size(); ++index) {
    const Port& port = ports_[index];
    const std::vector<Link>& links = links_[index];
    if (port.role != PortRole::kWired && !only_loose) continue;
    if (const auto live = std::ranges::find_if(links, &Link::connected); live != links.end()) {
      double& latency =
          port.direction == Direction::kInput ? state.input_latency : state.output_latency;
      latency = std::max(latency, graph_.latency(live->peer, port.direction));
    } else if (links.empty()) {
      state.unconnected += !only_loose || silent ? 1 : 0;
    } else if (state.lost_port.empty() && (!only_loose || silent)) {
      state.lost_port = links.back().peer;
    }
  }
  return state;
}

std::vector<std::string> safe_port_names(std::vector<std::string> names,
                                         std::set<std::string> taken) {
  for (std::string& name : names) {
    if (name.empty()) continue;
    std::size_t length = std::min(name.size(), kLongestName);
    while (length > 0 && (name[length] & 0xC0) == 0x80) --length;  // Not inside a UTF-8 letter.
    std::string stem(trimmed(name.substr(0, length)));
    std::ranges::replace_if(
        stem, [](unsigned char letter) { return letter < ' ' || letter == 0x7F || letter == ':'; },
        '_');
    name = stem = stem.empty() ? "_" : stem;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = fmt::format("{} {}", stem, copy);
  }
  return names;
}

}  // namespace roomwire
