#include "net/downlink.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <thread>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/checks.hpp"
#include "net/relay.hpp"
#include "net/retried.hpp"
#include "net/shared_port.hpp"
#include "realtime/semaphore.hpp"
#include "stream/receive/receiver.hpp"

namespace roomwire {
namespace {

bool listens_on_shared_port(const Downlink::Options& options) {
  return options.port && options.listen.empty() && options.relay.address.empty();
}

std::string origin_of(const Downlink::Options& options) {
  if (options.relay.address.empty()) {
    if (!listens_on_shared_port(options)) return options.listen;
    return options.port->listen().empty() ? "the sites that we call" : options.port->listen();
  }
  return fmt::format("{} on the relay {}", in_quotes(options.relay.stream), options.relay.address);
}

std::string summarise(const Downlink::Options& options) {
  const BufferSettings& buffer = options.buffer;
  return fmt::format("listening to {}, {}, with a jitter buffer of {} ms", origin_of(options),
                     options.security.key_file.empty() ? "without a key" : "with a key",
                     buffer.fixed_ms ? fmt::format("{}", *buffer.fixed_ms)
                                     : fmt::format("{} to {}", buffer.min_ms, buffer.max_ms));
}

}  // namespace

struct Downlink::State final : SharedPort::Room {
  State(const Options& options, StreamHost& stream_host)
      : host(stream_host),
        port(options.port),
        loopback_only(options.security.key_file.empty() && !options.security.insecure),
        origin(origin_of(options)),
        summary(summarise(options)),
        receiver({options.buffer, options.pace, read_key(options.security),
                  options.security.max_clock_skew_s},
                 clock) {
    const auto hear = std::bind_front(&State::hear, this);
    const SocketSettings sending{options.multicast, options.dscp};
    if (!options.relay.address.empty()) {
      relay.emplace(options.relay.address,
                    [this, hear, dscp = options.dscp,
                     name = options.relay.stream](const NamedAddress& control) {
                      return std::make_unique<Relay>(network, clock, control, name,
                                                     Relay::Role::kSubscriber, dscp, hear);
                    });
    } else if (!listens_on_shared_port(options)) {
      socket.emplace(options.listen, [this, hear, sending](const auto& name) {
        return std::make_unique<UdpSocket>(network, name.address(), sending, hear);
      });
    }
  }

  /// From the shared port.
  Verdict receive(std::string_view datagram, const Address& from) override {
    const std::scoped_lock lock(network.mutex());
    return take(datagram, from);
  }
  bool is_vacant() const override {
    const std::scoped_lock lock(network.mutex());
    return receiver.is_vacant();
  }

  /// From our own socket or relay.
  void hear(std::string_view datagram, const Address& from) {
    // The relay's name may have come to stand for another machine.
    if (relay && loopback_only && !from.is_loopback()) return;
    if (port && port->intercept(datagram, from)) return;
    if (const auto explanation = take(datagram, from).explanation) answer(*explanation, from);
  }

  Verdict take(std::string_view datagram, const Address& from) {
    ROOMWIRE_ASSERT(network.mutex().is_held_here());
    const std::uint64_t refused = receiver.refused_datagrams();
    const bool accepted = receiver.receive(datagram);
    if (accepted) encoder = from;
    find_job();
    return {accepted, receiver.refused_datagrams() > refused, receiver.take_refusal()};
  }

  void answer(std::string_view datagram, const Address& to) {
    if (relay) {
      // A relay passes nothing back, but the stream that our own site publishes can carry it.
      if (port) port->returns().post(datagram, clock.now());
    } else if (socket) {
      socket->get()->send(datagram, to);
    } else {
      port->send(datagram, to);
    }
  }

  void find_job() {
    if (job) return;
    job = receiver.next_job();
    if (job) job_found.post();
  }

  void tick() {
    if (socket) socket->tick(clock.now());
    if (relay) relay->tick(clock.now());
    if (relay && relay->get() != nullptr) relay->get()->tick();
    if (const std::optional<std::string> report = receiver.poll()) answer(*report, encoder);
    find_job();
    log_news(receiver.stats());
  }

  std::string problem() const {
    if (relay) return relay->problem();
    return socket ? socket->problem() : port->problem();
  }

  void log_news(const ReceiverStats& stats) {
    if (stats.state == logged_state && stats.refusal == logged_refusal) return;
    logged_state = stats.state;
    logged_refusal = stats.refusal;
    if (stats.state == StreamState::kRefused) {
      spdlog::error("refused the stream at {}: {}", origin, stats.refusal);
    } else if (stats.state == StreamState::kPlaying && stats.streams > logged_streams) {
      logged_streams = stats.streams;
      spdlog::info("playing the stream from {}", encoder.text());
      if (stats.converted_from) spdlog::info("it is converted from {} Hz", *stats.converted_from);
    } else if (stats.state == StreamState::kEnded) {
      spdlog::info("the stream from {} has ended", encoder.text());
    }
  }

  /// A thread of its own, since building a renderer, or freeing one, can take seconds.
  void run_jobs() {
    for (job_found.wait(); !closing; job_found.wait()) {
      try {
        job->work(host);
      } catch (const std::exception& error) {
        spdlog::error("cannot take what came with the stream at {}: {}", origin, error.what());
      }
      const std::scoped_lock lock(network.mutex());
      job->conclude();
      job.reset();
      find_job();
    }
  }

  StreamHost& host;
  const std::shared_ptr<SharedPort> port;
  const bool loopback_only;
  const std::string origin;
  const std::string summary;
  SystemClock clock;

  /// These are under the network thread's mutex.
  NetworkThread network;
  Receiver receiver;
  std::optional<Retried<UdpSocket>> socket;
  std::optional<Retried<Relay>> relay;
  Address encoder;
  StreamState logged_state = StreamState::kWaiting;
  std::string logged_refusal;
  std::uint64_t logged_streams = 0;
  /// While there is one, it is the admission thread's.
  std::optional<Receiver::Job> job;

  Semaphore job_found;
  std::atomic<bool> closing{false};
  std::thread admission_thread;
};

void Downlink::check(const Options& options, bool live) {
  const bool relayed = !options.relay.address.empty();
  if (relayed) Relay::check(options.relay);
  if (!live) check_interface(options.multicast);
  if (listens_on_shared_port(options)) return;
  if (!relayed && options.listen.empty()) {
    throw InputError("there is nowhere to listen; give --listen ADDR:PORT, or set 'network.relay'");
  }
  check_may_listen(checked_name(relayed ? options.relay.address : options.listen, live),
                   origin_of(options), options.security);
}

Downlink::Downlink(const Options& options, StreamHost& host) {
  check(options);
  state_ = std::make_unique<State>(options, host);
  if (listens_on_shared_port(options)) options.port->attach(*state_, options.from);
  state_->admission_thread = std::thread(&State::run_jobs, state_.get());
  state_->network.start(network_priority(options.pace.priority), [this] { state_->tick(); });
}

Downlink::~Downlink() {
  if (state_->port) state_->port->detach(*state_);
  state_->network.stop();
  state_->closing = true;
  state_->job_found.post();
  state_->admission_thread.join();
}

bool Downlink::pull() {
  return state_->receiver.pull();
}

void Downlink::set_status(const SiteStatus& status) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->receiver.set_status(status);
}

ReceiverStats Downlink::stats() const {
  const std::scoped_lock lock(state_->network.mutex());
  ReceiverStats stats = state_->receiver.stats();
  stats.unreachable = state_->problem();
  return stats;
}

bool Downlink::finished() const {
  const std::scoped_lock lock(state_->network.mutex());
  return state_->receiver.finished();
}

const std::string& Downlink::summary() const {
  return state_->summary;
}

}  // namespace roomwire
