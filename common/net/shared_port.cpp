#include "net/shared_port.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <list>
#include <map>

#include "net/checks.hpp"
#include "net/retried.hpp"
#include "net/udp.hpp"
#include "realtime/invariant.hpp"
#include "stream/wire/envelope.hpp"

namespace roomwire {
namespace {

/// A caller that has sent nothing for this long has hung up.
constexpr double kHangUpSilence = 5;
constexpr std::size_t kMostReporters = 64;

/// A room, and the sender that it last accepted.
struct Seat {
  SharedPort::Room* room = nullptr;
  std::optional<NamedAddress> only_from;
  bool any_port = false;
  std::optional<Address> caller;
  std::string ssrc;
  double heard_at = 0;

  bool allows(const Address& from) const {
    return !only_from || std::ranges::any_of(only_from->all(), [&](const Address& allowed) {
      return allowed.host == from.host && (any_port || allowed.port == from.port);
    });
  }
};

/// It finds a stream again after a NAT has given it another address.
std::string_view ssrc_of(std::string_view datagram) {
  return datagram.size() >= 12 ? datagram.substr(8, 4) : std::string_view();
}

bool has_ssrc_of(std::uint64_t sender, std::string_view datagram) {
  std::uint32_t ssrc = 0;
  for (const unsigned char byte : ssrc_of(datagram)) ssrc = ssrc << 8 | byte;
  return ssrc == static_cast<std::uint32_t>(sender);
}

}  // namespace

struct SharedPort::State {
  explicit State(const Options& given) : options(given), envelopes(read_key(given.security)) {
    if (options.listen.empty()) return;
    listening.emplace(options.listen, [this](const NamedAddress& name) {
      auto opened = std::make_unique<UdpSocket>(network, name.address(), socket_settings(),
                                                std::bind_front(&State::receive, this));
      socket = opened.get();
      return opened;
    });
  }

  SocketSettings socket_settings() const { return {options.multicast, options.dscp}; }
  bool is_loopback_only() const { return !envelopes.sealed() && !options.security.insecure; }

  std::error_code send(std::string_view datagram, const Address& to) {
    UdpSocket* open = socket;
    if (open == nullptr && !options.listen.empty()) return {};
    return open != nullptr && open->reaches(to) ? open->send(datagram, to)
                                                : calling.send(datagram, to);
  }

  bool intercept(std::string_view datagram, const Address& from) {
    return take_own_stream(datagram, from) || take_report(datagram, from);
  }

  /// A relay may rewrite the SSRC, and a compact datagram has nothing else to be known by.
  bool take_own_stream(std::string_view datagram, const Address& from) {
    const std::uint64_t own = own_stream;
    if (own == 0) return false;
    if (envelopes.sender_of(datagram) != own) return has_ssrc_of(own, datagram);
    if (!from.called.empty()) {
      const std::scoped_lock lock(news_mutex);
      reflector = from;
      reflected_at = clock.now();
    } else if (!told_of_group.exchange(true)) {
      spdlog::info("this site's own stream comes back by the multicast group, and is not played");
    }
    return true;
  }

  bool take_report(std::string_view datagram, const Address& from) {
    if (!envelopes.is_from_decoder(datagram)) return false;
    reports.post(datagram, clock.now());
    const std::scoped_lock lock(news_mutex);
    if (reporters.size() < kMostReporters) reporters.push_back(from);
    return true;
  }

  void receive(std::string_view datagram, const Address& from) {
    ROOMWIRE_ASSERT(network.mutex().is_held_here());
    if (is_loopback_only() && !from.is_loopback()) return;
    if (take_own_stream(datagram, from)) return;
    if (take_report(datagram, from)) {
      // A caller may go on listening after its own stream has ended.
      for (Seat& seat : seats) {
        if (seat.caller == from) seat.heard_at = clock.now();
      }
      return;
    }
    std::optional<std::string> explanation;
    for (Seat* seat : seats_for(from, ssrc_of(datagram))) {
      Room::Verdict verdict = seat->room->receive(datagram, from);
      if (verdict.accepted) give(*seat, from, ssrc_of(datagram));
      if (verdict.explanation || !verdict.refused) explanation = std::move(verdict.explanation);
      if (!verdict.refused) break;
    }
    if (explanation) send(*explanation, from);
  }

  /// The far rooms to offer a datagram to: the one that plays its sender, then the idle ones. If
  /// all are busy, one of them counts it and tells the sender why it is refused.
  std::vector<Seat*> seats_for(const Address& from, std::string_view ssrc) {
    std::multimap<int, Seat*> ranked;
    Seat* taken = nullptr;
    for (Seat& seat : seats) {
      if (!seat.allows(from)) continue;
      if (seat.caller && (seat.ssrc == ssrc || seat.caller == from)) {
        ranked.emplace(seat.ssrc == ssrc ? 0 : 1, &seat);
      } else if (!seat.room->is_vacant()) {
        taken = &seat;
      } else if (seat.only_from || (seat.caller && seat.caller->host == from.host)) {
        ranked.emplace(2, &seat);
      } else {
        ranked.emplace(seat.caller ? 4 : 3, &seat);
      }
    }
    std::vector<Seat*> found;
    for (const auto& [rank, seat] : ranked) found.push_back(seat);
    if (found.empty() && taken != nullptr) found.push_back(taken);
    return found;
  }

  void give(Seat& given, const Address& from, std::string_view ssrc) {
    for (Seat& seat : seats) {
      if (seat.caller == from) seat.caller.reset();
    }
    given.caller = from;
    given.ssrc = ssrc;
    given.heard_at = clock.now();
  }

  void tick() {
    const double now = clock.now();
    if (listening) listening->tick(now);
    std::vector<Address> present;
    for (Seat& seat : seats) {
      if (seat.only_from) seat.only_from->refresh(now);
      if (seat.caller && now - seat.heard_at < kHangUpSilence) present.push_back(*seat.caller);
    }
    const std::scoped_lock lock(news_mutex);
    callers = std::move(present);
    if (now - reflected_at > kHangUpSilence) reflector.reset();
    problem = listening ? listening->problem() : "";
  }

  const Options options;
  const Envelopes envelopes;
  SystemClock clock;
  NetworkThread network;
  std::optional<Retried<UdpSocket>> listening;
  /// That one, once it is open. Sending does not need the thread's mutex, so links may send while
  /// they hold their own.
  std::atomic<UdpSocket*> socket{nullptr};
  /// For where that does not reach, as from a multicast group or to the other family.
  CallingSocket calling{network, socket_settings(), std::bind_front(&State::receive, this)};
  std::atomic<std::uint64_t> own_stream{0};
  std::atomic<bool> told_of_group{false};
  /// Under the network thread's mutex.
  std::list<Seat> seats;
  Mailbox reports;
  Mailbox returns;

  /// Nothing else is locked while this is.
  mutable PriorityMutex news_mutex;
  std::vector<Address> callers;
  std::vector<Address> reporters;
  std::optional<Address> reflector;
  double reflected_at = 0;
  std::string problem;
};

void SharedPort::check(const Options& options, bool live) {
  read_key(options.security);
  if (!live) check_interface(options.multicast);
  if (options.listen.empty()) return;
  check_may_listen(checked_name(options.listen, live), options.listen, options.security);
}

SharedPort::SharedPort(const Options& options) {
  check(options);
  state_ = std::make_unique<State>(options);
  state_->network.start(network_priority(options.priority), [this] { state_->tick(); });
}

SharedPort::~SharedPort() {
  state_->network.stop();
}

void SharedPort::attach(Room& room, const std::string& from) {
  Seat seat{&room};
  if (!from.empty()) {
    seat.any_port = from.back() == ']' || from.find(':') == std::string::npos;
    seat.only_from = NamedAddress::patient(seat.any_port ? from + ":1" : from);
  }
  const std::scoped_lock lock(state_->network.mutex());
  state_->seats.push_back(std::move(seat));
}

void SharedPort::detach(const Room& room) {
  const std::scoped_lock lock(state_->network.mutex());
  state_->seats.remove_if([&](const Seat& seat) { return seat.room == &room; });
}

std::error_code SharedPort::send(std::string_view datagram, const Address& to) {
  return state_->send(datagram, to);
}

std::vector<Address> SharedPort::callers() const {
  const std::scoped_lock lock(state_->news_mutex);
  return state_->callers;
}

std::vector<Address> SharedPort::take_reporters() {
  const std::scoped_lock lock(state_->news_mutex);
  return std::exchange(state_->reporters, {});
}

void SharedPort::set_own_stream(std::uint64_t sender) {
  state_->own_stream = sender;
}

std::optional<Address> SharedPort::comes_back_from() const {
  const std::scoped_lock lock(state_->news_mutex);
  return state_->reflector;
}

bool SharedPort::intercept(std::string_view datagram, const Address& from) {
  return state_->intercept(datagram, from);
}

Mailbox& SharedPort::reports() {
  return state_->reports;
}

Mailbox& SharedPort::returns() {
  return state_->returns;
}

const std::string& SharedPort::listen() const {
  return state_->options.listen;
}

std::string SharedPort::problem() const {
  const std::scoped_lock lock(state_->news_mutex);
  return state_->problem;
}

}  // namespace roomwire
