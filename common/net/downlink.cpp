#include "net/downlink.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <condition_variable>
#include <thread>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/relay.hpp"
#include "stream/receive/receiver.hpp"

namespace roomwire {
namespace {

std::string origin_of(const Downlink::Options& options) {
  if (options.relay.address.empty()) return options.listen;
  return fmt::format("{} on the relay {}", in_quotes(options.relay.stream), options.relay.address);
}

std::string summarise(const Downlink::Options& options) {
  const BufferSettings& buffer = options.buffer;
  return fmt::format("listening to {}, {}, with a jitter buffer of {} ms", origin_of(options),
                     options.security.key_file.empty() ? "without a key" : "with a key",
                     buffer.fixed_ms ? fmt::format("{}", *buffer.fixed_ms)
                                     : fmt::format("{} to {}", buffer.min_ms, buffer.max_ms));
}

struct SharingHost final : StreamHost {
  explicit SharingHost(Downlink::Admit function) : admit_stream(std::move(function)) {}
  StreamSink& admit(const StreamDescription& stream) override {
    return *sinks.emplace_back(admit_stream(stream));
  }
  void retire(StreamSink& sink) override {
    std::erase_if(sinks, [&](const auto& each) { return each.get() == &sink; });
  }

  Downlink::Admit admit_stream;
  std::vector<std::shared_ptr<StreamSink>> sinks;
};

}  // namespace

struct Downlink::State {
  State(const Options& options, StreamHost& stream_host)
      : host(stream_host),
        origin(origin_of(options)),
        summary(summarise(options)),
        receiver({options.buffer, options.pace, read_key(options.security),
                  options.security.max_clock_skew_s},
                 clock) {
    const auto hear = std::bind_front(&State::receive, this);
    if (options.relay.address.empty()) {
      socket.emplace(network, resolve(parse_host_port(options.listen)), options.multicast, hear);
    } else {
      relay.emplace(network, clock, options.relay, Relay::Role::kSubscriber, hear);
    }
  }

  void receive(std::string_view datagram, const Address& from) {
    if (receiver.receive(datagram)) encoder = from;
    if (const auto refusal = receiver.take_refusal(); refusal && socket)
      socket->send(*refusal, from);
    find_job();
  }

  void find_job() {
    if (job) return;
    job = receiver.next_job();
    if (job) offered.notify_one();
  }

  void tick() {
    const std::optional<std::string> report = receiver.poll();
    // A relay passes nothing back to the encoder.
    if (report && socket) socket->send(*report, encoder);
    if (relay) relay->tick();
    find_job();
    log_news(receiver.stats());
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
    } else if (stats.state == StreamState::kEnded) {
      spdlog::info("the stream from {} has ended", encoder.text());
    }
  }

  /// A thread of its own, since building a renderer can take seconds.
  void answer_offers(const std::stop_token& stop) {
    std::unique_lock lock(network.mutex());
    while (offered.wait(lock, stop, [&] { return job.has_value(); })) {
      lock.unlock();
      job->work(host);
      lock.lock();
      job->conclude();
      job = receiver.next_job();
    }
  }

  StreamHost& host;
  std::string origin;
  std::string summary;
  SystemClock clock;
  NetworkThread network;
  Receiver receiver;
  std::optional<UdpSocket> socket;
  std::optional<Relay> relay;
  Address encoder;
  StreamState logged_state = StreamState::kWaiting;
  std::string logged_refusal;
  std::uint64_t logged_streams = 0;
  std::optional<Receiver::Job> job;
  std::condition_variable_any offered;
  std::jthread admission_thread;
};

void Downlink::check(const Options& options) {
  const bool relayed = !options.relay.address.empty();
  if (!relayed && options.listen.empty()) {
    throw InputError("there is nowhere to listen; give --listen ADDR:PORT, or set 'network.relay'");
  }
  const Address address =
      relayed ? Relay::check(options.relay).address() : resolve(parse_host_port(options.listen));
  check_interface(options.multicast);
  if (!read_key(options.security) && !address.is_loopback() && !options.security.insecure) {
    throw InputError(fmt::format(
        "listening to {} without a key would let anyone play over the loudspeakers; make one with "
        "'room-tool keygen' and set 'security.key_file' at both sites, or give --insecure",
        origin_of(options)));
  }
}

Downlink::Downlink(const Options& options, Admit admit)
    : own_host_(std::make_unique<SharingHost>(std::move(admit))) {
  start(options, *own_host_);
}

Downlink::Downlink(const Options& options, StreamHost& host) {
  start(options, host);
}

void Downlink::set_status(const SiteStatus& status) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->receiver.set_status(status);
}

void Downlink::start(const Options& options, StreamHost& host) {
  check(options);
  state_ = std::make_unique<State>(options, host);
  state_->admission_thread = std::jthread(std::bind_front(&State::answer_offers, state_.get()));
  state_->network.start(network_priority(options.pace.priority), [this] { state_->tick(); });
}

Downlink::~Downlink() {
  state_->network.stop();
}

bool Downlink::pull() {
  return state_->receiver.pull();
}

ReceiverStats Downlink::stats() const {
  const std::scoped_lock lock(state_->network.mutex());
  return state_->receiver.stats();
}

bool Downlink::finished() const {
  const std::scoped_lock lock(state_->network.mutex());
  return state_->receiver.finished();
}

const std::string& Downlink::summary() const {
  return state_->summary;
}

}  // namespace roomwire
