#include "audio/device_host.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <optional>
#include <thread>

#include "audio/alsa_route.hpp"
#include "audio/patchbay.hpp"
#include "audio/portaudio_stream.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kLookInterval{100};
/// Enough to see a host's period and latencies.
constexpr std::uint64_t kFirstCallbacks = 8;
/// Alarms end a process that hangs when its parent is no longer there to do so.
constexpr unsigned kLongestStepS = 30;
constexpr unsigned kLongestClosingS = 2;
constexpr std::string_view kJackLabel = " (JACK)";

using Side = Exchange::Side;

/// The device's channels that a side needs under JACK, where loose ports need none.
std::size_t wired_width(const Side& side) {
  std::size_t width = side.channels;
  while (width > 0 && side.ports[width - 1].role != PortRole::kWired) --width;
  return width;
}

void require_unmixed(const DeviceEntry& device, const AlsaRoute& route, std::size_t channels) {
  if (route.server.empty() || channels <= 2) return;
  throw InputError(fmt::format(
      "device '{}' goes through {}'s ALSA plugin, which drops or remixes channels beyond the first "
      "two, and {} are needed; install pipewire-jack and put 'pw-jack' before this command, or "
      "choose a device with 'hw:' in its name",
      device.label(), route.server, channels));
}

/// Until `patience` is over. False if the parent has left.
bool linger(std::chrono::milliseconds patience) {
  alarm(kLongestStepS);
  pollfd lifeline{.fd = STDIN_FILENO, .events = POLLIN};
  return poll(&lifeline, 1, static_cast<int>(patience.count())) <= 0;
}

/// Waits for what another client does, for a second at most.
void settle(const std::function<bool()>& done) {
  for (int glance = 0; glance < 200 && !done(); ++glance) std::this_thread::sleep_for(5ms);
}

class DeviceHost {
 public:
  explicit DeviceHost(Exchange& exchange) : exchange_(exchange), graph_(JackGraph::open()) {}

  void serve() {
    if (exchange_.input.channels + exchange_.output.channels == 0) {
      store_text(exchange_.text, device_table(catalogue(true)));
      exchange_.outcome = Exchange::Outcome::kDone;
      return;
    }
    open();
    run();
  }

 private:
  void open() {
    // Wiring that is to be restored needs no device: it may lead anywhere by now.
    const bool needs_device = exchange_.connect && exchange_.wiring.load().empty();
    if (!needs_device && !graph_) {
      throw DeviceAbsent(
          "no JACK server is running; start one, or with PipeWire put 'pw-jack' before this "
          "command");
    }
    if (needs_device) choose_devices();
    const Side& first = exchange_.input.device[0] != 0 && exchange_.input.channels > 0
                            ? exchange_.input
                            : exchange_.output;
    const bool named = exchange_.connect && first.device[0] != 0;
    store_text(exchange_.text, named ? first.device.data() : "JACK");
    alsa_input_.empty() && alsa_output_.empty() ? open_jack()
                                                : stream_->open_alsa(alsa_input_, alsa_output_);
    if (exchange_.priority > 0) mlockall(MCL_CURRENT | MCL_ONFAULT);
  }

  void run() {
    while (exchange_.callbacks < kFirstCallbacks && linger(5ms)) require_life();
    do {
      require_life();
      patchbay_ ? tend_wiring() : stream_->report_latencies();
      exchange_.outcome = Exchange::Outcome::kDone;
    } while (linger(kLookInterval));
    exchange_.serving = false;
  }

  /// Closing a dead stream hangs or aborts.
  void require_life() const {
    if (!stream_->active()) _exit(1);
  }

  /// Asking ALSA is slow, since it opens every card.
  Catalogue catalogue(bool with_alsa) {
    Catalogue devices;
    if (with_alsa) devices = stream_.emplace(exchange_).alsa_devices();
    if (!graph_) return devices;
    // Whoever runs a JACK server means to use it, and it holds the sound card anyway.
    for (DeviceEntry& device : devices) device.default_input = device.default_output = false;
    std::ranges::move(graph_->devices(), std::back_inserter(devices));
    return devices;
  }

  void choose_devices() {
    const auto may_be_alsa = [](const Side& side) {
      const std::string_view name = side.device.data();
      return side.channels > 0 && !name.empty() && !name.ends_with(kJackLabel);
    };
    const Catalogue devices =
        catalogue(!graph_ || may_be_alsa(exchange_.input) || may_be_alsa(exchange_.output));
    // The side that is named goes first, so that the other can follow it to ALSA.
    if (exchange_.input.device[0] == 0) choose(devices, Direction::kOutput);
    choose(devices, Direction::kInput);
    choose(devices, Direction::kOutput);
    if (exchange_.input.channels > 0 && exchange_.output.channels > 0 &&
        alsa_input_.empty() != alsa_output_.empty()) {
      throw InputError(fmt::format(
          "the input '{}' and the output '{}' belong to different sound systems; choose both "
          "from JACK or both from ALSA",
          exchange_.input.device.data(), exchange_.output.device.data()));
    }
  }

  void choose(const Catalogue& devices, Direction direction) {
    const bool captures = direction == Direction::kInput;
    Side& side = captures ? exchange_.input : exchange_.output;
    std::string& alsa_name = captures ? alsa_input_ : alsa_output_;
    if (side.channels == 0 || !alsa_name.empty()) return;
    std::string name = side.device.data();
    if (name.empty() && graph_) name = captures ? alsa_output_ : alsa_input_;
    if (name.empty() && graph_ && wired_width(side) == 0) return;
    const DeviceEntry& device = devices[choose_device(devices, name, direction, wired_width(side))];
    store_text(side.device, device.label());
    if (device.is_jack()) return;
    choose_device({device}, device.name, direction, side.channels);
    const AlsaRoute route = trace_alsa_device(device.name, direction);
    require_unmixed(device, route, side.channels);
    clocks_.insert(route.clock);
    exchange_.separate_clocks = clocks_.size() > 1;
    alsa_name = device.name;
  }

  void open_jack() {
    stream_.reset();
    // Wait for the server to drop our killed predecessor, so that we get the same client name.
    if (!exchange_.wiring.load().empty()) {
      const std::string_view client = exchange_.client.data();
      settle(
          [&] { return std::ranges::count(graph_->devices(), client, &DeviceEntry::name) == 0; });
    }
    std::vector<Patchbay::Port> ports;
    {
      const JackStandIn stand_in(exchange_.input.channels, exchange_.output.channels);
      stream_.emplace(exchange_).open_jack(stand_in.name(), *graph_);
      find_ports(stand_in, exchange_.input, Direction::kInput, ports);
      find_ports(stand_in, exchange_.output, Direction::kOutput, ports);
    }
    settle([&] {
      return std::ranges::all_of(ports, [&](const Patchbay::Port& port) {
        return std::ranges::none_of(graph_->peers(port.name), JackStandIn::owns);
      });
    });
    store_text(exchange_.client, client_of(ports[0].name));
    name_ports(ports);
    patchbay_.emplace(*graph_, std::move(ports), exchange_.wiring.load());
  }

  /// The stream's ports are those that PortAudio has connected to the stand-in.
  void find_ports(const JackStandIn& stand_in, const Side& side, Direction direction,
                  std::vector<Patchbay::Port>& ports) const {
    std::string device = exchange_.connect ? side.device.data() : "";
    if (device.ends_with(kJackLabel)) device.resize(device.size() - kJackLabel.size());
    for (std::size_t channel = 0; channel < side.channels; ++channel) {
      JackGraph::Ports ours;
      settle([&] { return !(ours = graph_->peers(stand_in.port(ports.size()))).empty(); });
      if (ours.empty()) throw DeviceAbsent("the JACK server makes no connections; restart it");
      ports.push_back({ours[0], direction, side.ports[channel].role, device, channel});
    }
  }

  void name_ports(std::vector<Patchbay::Port>& ports) {
    std::vector<std::string> names;
    std::set<std::string> taken;
    for (const Patchbay::Port& port : ports) {
      const Side& side = port.direction == Direction::kInput ? exchange_.input : exchange_.output;
      names.emplace_back(side.ports[port.channel].name.data());
      taken.insert(port.name.substr(port.name.rfind(':') + 1));
    }
    names = safe_port_names(std::move(names), std::move(taken));
    for (std::size_t i = 0; i < ports.size(); ++i) {
      if (!names[i].empty()) ports[i].name = graph_->rename(ports[i].name, names[i]);
    }
  }

  void tend_wiring() {
    const Patchbay::State state = patchbay_->look();
    exchange_.wiring.store(patchbay_->save());
    exchange_.lost_port.store(state.lost_port);
    exchange_.unconnected = state.unconnected;
    exchange_.input.latency = state.input_latency;
    exchange_.output.latency = state.output_latency;
  }

  Exchange& exchange_;
  std::unique_ptr<JackGraph> graph_;
  std::optional<PortAudioStream> stream_;
  std::optional<Patchbay> patchbay_;
  std::string alsa_input_;
  std::string alsa_output_;
  std::set<std::string> clocks_;
};

/// PipeWire takes a client's wishes from the environment, where the user's own come first.
void ask_pipewire_for_period(const Exchange& exchange) {
  if (exchange.block == 0) return;
  const auto rate = static_cast<long>(exchange.sample_rate);
  setenv("PIPEWIRE_LATENCY", fmt::format("{}/{}", exchange.block, rate).c_str(), 0);
  setenv("PIPEWIRE_RATE", fmt::format("1/{}", rate).c_str(), 0);
}

}  // namespace

void host_device(Exchange& exchange) {
  alarm(kLongestStepS);
  ask_pipewire_for_period(exchange);
  {
    DeviceHost host(exchange);
    try {
      host.serve();
    } catch (const DeviceAbsent& absence) {
      store_text(exchange.text, absence.what());
      exchange.outcome = Exchange::Outcome::kAbsent;
    } catch (const InputError& error) {
      store_text(exchange.text, error.what());
      exchange.outcome = Exchange::Outcome::kRefused;
    }
    alarm(kLongestClosingS);
  }
  _exit(0);
}

}  // namespace roomwire
