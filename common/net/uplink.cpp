#include "net/uplink.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <list>
#include <thread>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/relay.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/semaphore.hpp"
#include "stream/send/sender.hpp"

namespace roomwire {
namespace {

constexpr std::chrono::milliseconds kLongestSleep{10};

std::string summarise(const Uplink::Options& options, const StreamDescription& stream,
                      const Sender& sender) {
  const Format& format = sender.format();
  const double frame_seconds = static_cast<double>(format.frame_size) / stream.sample_rate;
  std::vector<std::string> targets = options.to;
  if (!options.relay.address.empty()) {
    targets.push_back(
        fmt::format("{} on the relay {}", in_quotes(options.relay.stream), options.relay.address));
  }
  std::string coding = format.codec == Codec::kOpus ? "Opus" : "float";
  if (options.coding.bitrate_kbps || format.codec == Codec::kFloat) {
    coding += fmt::format(" at {:.0f} kb/s for each source",
                          static_cast<double>(format.frame_bytes) / frame_seconds / 125);
  }
  return fmt::format(
      "{}, {} ambience, within {:.0f} kb/s, in frames of {:.3g} ms, {}, to {}", coding,
      stream.ambience ? "with" : "without", sender.stats().budget_kbps, 1000 * frame_seconds,
      options.security.key_file.empty() ? "not sealed" : "sealed", fmt::join(targets, ", "));
}

}  // namespace

struct Uplink::State {
  struct Target {
    Target(State& state, const std::string& text, const MulticastSettings& multicast)
        : name(text), socket(state.network, name.address().near_end(), multicast, state.hear()) {}

    NamedAddress name;
    UdpSocket socket;
  };

  State(const StreamDescription& stream, const Options& options)
      : sender(stream, options.coding, read_key(options.security), clock,
               [this](std::string_view datagram) { send(datagram); }),
        summary(summarise(options, stream, sender)) {
    for (const std::string& target : options.to)
      targets.emplace_back(*this, target, options.multicast);
    if (!options.relay.address.empty()) {
      relay.emplace(network, clock, options.relay, Relay::Role::kPublisher, hear());
    }
    const bool open = relay || std::ranges::any_of(targets, [](const Target& target) {
                        return target.name.address().is_multicast();
                      });
    sender.expect_decoders(open ? std::nullopt : std::optional(targets.size()));
  }

  UdpSocket::Receive hear() {
    return [this](std::string_view datagram, const Address& /*from*/) { sender.receive(datagram); };
  }

  void send(std::string_view datagram) {
    for (Target& target : targets) {
      note(target.socket.send(datagram, target.name.address()), target.name.address().host);
    }
    if (relay) note(relay->send(datagram), "the relay");
  }

  void note(std::error_code error, std::string_view where) {
    if (!error) return;
    ++send_errors;
    if (clock.now() < next_complaint) return;
    next_complaint = clock.now() + 10;
    spdlog::warn("cannot send to {} ({}); check the network and its routes", where,
                 error.message());
  }

  void tick() {
    for (Target& target : targets) target.name.refresh(clock.now());
    if (relay) relay->tick();
  }

  /// A thread of its own, since the audio thread may post a semaphore but not write to a socket.
  void code(int priority) {
    if (priority > 0) request_realtime_priority(priority);
    const FlushDenormals flush_denormals;
    for (bool finishing = false, done = false; !done;) {
      work.wait_for(kLongestSleep);
      const std::scoped_lock lock(network.mutex());
      if (ending && !std::exchange(finishing, true)) sender.finish();
      sender.poll();
      done = sender.done();
    }
  }

  SystemClock clock;
  NetworkThread network;
  Sender sender;
  std::string summary;
  std::list<Target> targets;
  std::optional<Relay> relay;
  std::uint64_t send_errors = 0;
  double next_complaint = 0;
  Semaphore work;
  std::atomic<bool> ending{false};
  std::thread coder;
};

void Uplink::check(const Options& options) {
  if (options.to.empty() && options.relay.address.empty()) {
    throw InputError("there is nowhere to send to; give --to HOST:PORT, or set 'network.relay'");
  }
  for (const std::string& target : options.to) resolve(parse_host_port(target));
  if (!options.relay.address.empty()) Relay::check(options.relay);
  check_interface(options.multicast);
  read_key(options.security);
}

Uplink::Uplink(const StreamDescription& description, const Options& options) {
  check(options);
  state_ = std::make_unique<State>(description, options);
  const int priority = network_priority(options.priority);
  state_->network.start(priority, [this] { state_->tick(); });
  state_->coder = std::thread([this, priority] { state_->code(priority); });
}

Uplink::~Uplink() {
  finish();
  state_->coder.join();
  state_->network.stop();
}

void Uplink::finish() {
  state_->ending = true;
  state_->work.post();
}

void Uplink::push(const SentBlock& block, std::int64_t emitted, Trajectory& trajectory) {
  state_->sender.push(block, emitted, trajectory);
  state_->work.post();
}

void Uplink::publish(std::uint32_t version, std::string preview, std::string full) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->sender.publish(version, std::move(preview), std::move(full));
}

bool Uplink::delivered(std::uint32_t version) const {
  const std::scoped_lock lock(state_->network.mutex());
  return state_->sender.delivered(version);
}

void Uplink::switch_to(std::uint32_t version, std::int64_t emission_sample) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->sender.switch_to(version, emission_sample);
}

void Uplink::set_status(const SiteStatus& status) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->sender.set_status(status);
}

SenderStats Uplink::stats() const {
  const std::scoped_lock lock(state_->network.mutex());
  SenderStats stats = state_->sender.stats();
  stats.send_errors = state_->send_errors;
  return stats;
}

const std::string& Uplink::summary() const {
  return state_->summary;
}

}  // namespace roomwire
