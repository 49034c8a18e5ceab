#include "net/uplink.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <list>
#include <thread>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/address_chooser.hpp"
#include "net/checks.hpp"
#include "net/relay.hpp"
#include "net/retried.hpp"
#include "net/shared_port.hpp"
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
  if (options.port && !options.port->listen().empty()) {
    targets.push_back("whoever calls " + options.port->listen());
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

/// The coder thread holds `sender_mutex` while it codes, and the network thread's mutex while it
/// sends, and never both. Reports wait in a mailbox, so neither thread waits for the other's work.
struct Uplink::State {
  struct Route {
    AddressChooser addresses;
    /// With a shared port, a target has none of its own.
    std::optional<CallingSocket> socket;
  };

  State(const StreamDescription& stream, const Options& options)
      : port(options.port),
        sender(stream, options.coding, read_key(options.security), clock,
               [this](std::string_view datagram) { outbox.emplace_back(datagram); }),
        summary(summarise(options, stream, sender)) {
    if (port) port->set_own_stream(sender.id());
    const SocketSettings sending{options.multicast, options.dscp};
    for (const std::string& target : options.to) {
      targets.emplace_back(target, std::bind_front(&State::open_route, this, sending));
    }
    if (options.relay.address.empty()) return;
    relay.emplace(options.relay.address, [this, name = options.relay.stream,
                                          dscp = options.dscp](const auto& control) {
      return std::make_unique<Relay>(network, clock, control, name, Relay::Role::kPublisher, dscp,
                                     [this](std::string_view datagram, const Address& /*from*/) {
                                       reports().post(datagram, clock.now());
                                     });
    });
  }

  std::unique_ptr<Route> open_route(const SocketSettings& sending, const NamedAddress& name) {
    check_interface(sending.multicast);
    auto route = std::make_unique<Route>();
    AddressChooser& addresses = route->addresses;
    addresses.tick(name.all(), clock.now());
    if (port) return route;
    route->socket.emplace(network, sending,
                          [this, &addresses](std::string_view datagram, const Address& from) {
                            // A group answers from its members' addresses, and an older decoder
                            // from any that it has.
                            if (!addresses.hear(from, clock.now()))
                              addresses.hear(addresses.chosen(), clock.now());
                            own_reports.post(datagram, clock.now());
                          });
    return route;
  }

  Mailbox& reports() { return port ? port->reports() : own_reports; }

  void tick() {
    const double now = clock.now();
    const std::vector<Address> reporters = port ? port->take_reporters() : std::vector<Address>();
    routes.clear();
    for (Retried<Route>& target : targets) {
      target.tick(now);
      if (target.get() == nullptr) continue;
      AddressChooser& addresses = routes.emplace_back(target.get())->addresses;
      addresses.tick(target.name().all(), now);
      for (const Address& reporter : reporters) addresses.hear(reporter, now);
    }
    if (relay) relay->tick(now);
    if (relay && relay->get() != nullptr) relay->get()->tick();
    if (!port) return;
    comes_back_from = port->comes_back_from();
    callers = port->callers();
    // Those who send to a group get our stream by the group too.
    if (sends_to_group()) {
      std::erase_if(callers, [](const Address& caller) { return caller.called.empty(); });
    }
  }

  bool sends_to_group() const {
    return std::ranges::any_of(
        routes, [](const Route* route) { return route->addresses.chosen().is_multicast(); });
  }

  /// A target that also calls us is sent to once, from the address that it calls.
  bool is_caller(const Address& address) const { return std::ranges::count(callers, address) > 0; }

  /// Absent if anybody may be listening.
  std::optional<std::size_t> count_decoders() const {
    if (relay || sends_to_group()) return std::nullopt;
    return callers.size() + std::ranges::count_if(routes, [this](const Route* route) {
             const Address& target = route->addresses.chosen();
             return !is_caller(target) && target != comes_back_from;
           });
  }

  void send(std::string_view datagram) {
    ROOMWIRE_ASSERT(network.mutex().is_held_here());
    for (Route* route : routes) send(datagram, *route);
    for (const Address& caller : callers) note(port->send(datagram, caller), caller.host);
    send_to_relay(datagram);
  }

  void send(std::string_view datagram, Route& route) {
    const auto send_to = [&](const Address& to) {
      if (is_caller(to)) return std::error_code();
      return port ? port->send(datagram, to) : route.socket->send(datagram, to);
    };
    AddressChooser& addresses = route.addresses;
    if (addresses.on_trial()) send_to(*addresses.on_trial());
    const std::error_code error = send_to(addresses.chosen());
    note(error, addresses.chosen().host);
    if (error && error.value() != EAGAIN && error.value() != ENOBUFS) {
      addresses.give_up(clock.now());
    }
  }

  void send_to_relay(std::string_view datagram) {
    if (relay && relay->get() != nullptr) note(relay->get()->send(datagram), "the relay");
  }

  void note(std::error_code error, std::string_view where) {
    if (!error) return;
    ++send_errors;
    if (clock.now() < next_complaint) return;
    next_complaint = clock.now() + 10;
    spdlog::warn("cannot send to {} ({}); check the network and its routes", where,
                 error.message());
  }

  /// A thread of its own, since the audio thread may post a semaphore but not write to a socket.
  void run_coder(int priority) {
    if (priority > 0) request_realtime_priority(priority);
    const FlushDenormals flush_denormals;
    for (bool done = false; !done;) {
      const std::optional<std::size_t> decoders = send_outbox();
      work.wait_for(kLongestSleep);
      done = code(decoders);
    }
    send_outbox();
  }

  /// Returns whether the stream has ended.
  bool code(std::optional<std::size_t> decoders) {
    const std::scoped_lock lock(sender_mutex);
    sender.expect_decoders(decoders);
    for (const Mailbox::Letter& report : reports().take()) {
      sender.receive(report.datagram, clock.now() - report.posted_at);
    }
    if (ending && !std::exchange(finishing, true)) sender.finish();
    sender.poll();
    return sender.done();
  }

  /// Returns to how many decoders.
  std::optional<std::size_t> send_outbox() {
    ROOMWIRE_ASSERT(coder_thread.is_this_thread() && !sender_mutex.is_held_here());
    const std::scoped_lock lock(network.mutex());
    for (const std::string& datagram : outbox) send(datagram);
    outbox.clear();
    if (port) {
      for (const Mailbox::Letter& report : port->returns().take()) send_to_relay(report.datagram);
    }
    return count_decoders();
  }

  const std::shared_ptr<SharedPort> port;
  SystemClock clock;
  PriorityMutex sender_mutex;
  Sender sender;
  const std::string summary;
  Mailbox own_reports;

  /// These are under the network thread's mutex.
  NetworkThread network;
  std::list<Retried<Route>> targets;
  /// Of those that are open.
  std::vector<Route*> routes;
  std::optional<Retried<Relay>> relay;
  std::vector<Address> callers;
  std::optional<Address> comes_back_from;
  std::uint64_t send_errors = 0;
  double next_complaint = 0;

  /// These belong to the coder thread.
  ThreadOwner coder_thread;
  std::vector<std::string> outbox;
  bool finishing = false;

  Semaphore work;
  std::atomic<bool> ending{false};
  std::thread coder;
};

void Uplink::check(const Options& options, bool live) {
  const bool called = options.port && !options.port->listen().empty();
  if (options.to.empty() && options.relay.address.empty() && !called) {
    throw InputError("there is nowhere to send to; give --to HOST:PORT, or set 'network.relay'");
  }
  for (const std::string& target : options.to) {
    const NamedAddress name = checked_name(target, live);
    if (options.port) check_may_listen(name, target, options.security);
  }
  if (!options.relay.address.empty()) {
    Relay::check(options.relay);
    checked_name(options.relay.address, live);
  }
  if (!live) check_interface(options.multicast);
  read_key(options.security);
}

Uplink::Uplink(const StreamDescription& description, const Options& options) {
  check(options);
  state_ = std::make_unique<State>(description, options);
  const int priority = network_priority(options.priority);
  state_->tick();  // So that the first datagram finds its routes.
  state_->network.start(priority, [this] { state_->tick(); });
  state_->coder = std::thread([this, priority] { state_->run_coder(priority); });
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
  const std::scoped_lock lock(state_->sender_mutex);
  state_->sender.publish(version, std::move(preview), std::move(full));
}

double Uplink::response_rate() const {
  const std::scoped_lock lock(state_->sender_mutex);
  return state_->sender.response_rate();
}

bool Uplink::delivered(std::uint32_t version) const {
  const std::scoped_lock lock(state_->sender_mutex);
  return state_->sender.delivered(version);
}

void Uplink::switch_to(std::uint32_t version, std::int64_t emission_sample) {
  const std::scoped_lock lock(state_->sender_mutex);
  state_->sender.switch_to(version, emission_sample);
}

void Uplink::set_status(const SiteStatus& status) {
  const std::scoped_lock lock(state_->sender_mutex);
  state_->sender.set_status(status);
}

SenderStats Uplink::stats() const {
  std::unique_lock coding(state_->sender_mutex);
  SenderStats stats = state_->sender.stats();
  coding.unlock();
  const std::scoped_lock lock(state_->network.mutex());
  stats.send_errors = state_->send_errors;
  for (const auto& target : state_->targets) stats.unreachable.push_back(target.problem());
  if (state_->relay) stats.unreachable.push_back(state_->relay->problem());
  if (state_->port) stats.unreachable.push_back(state_->port->problem());
  std::erase(stats.unreachable, "");
  if (state_->comes_back_from) stats.comes_back_from = state_->comes_back_from->text();
  return stats;
}

const std::string& Uplink::summary() const {
  return state_->summary;
}

}  // namespace roomwire
