#include "net/shared_port.hpp"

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

/// A room, and the sender that it last accepted.
struct Seat {
  SharedPort::Room* room = nullptr;
  std::optional<NamedAddress> only_from;
  bool any_port = false;
  std::optional<Address> caller;
  std::string ssrc;
  double heard_at = 0;

  bool allows(const Address& from) const {
    return !only_from || (only_from->address().host == from.host &&
                          (any_port || only_from->address().port == from.port));
  }
};

/// It finds a stream again after a NAT has given it another address.
std::string_view ssrc_of(std::string_view datagram) {
  return datagram.size() >= 12 ? datagram.substr(8, 4) : std::string_view();
}

}  // namespace

struct SharedPort::State {
  explicit State(const Options& given) : options(given), envelopes(read_key(given.security)) {
    if (!options.listen.empty()) {
      listening.emplace(options.listen,
                        [this](const NamedAddress& name) { return open(name.address()); });
      return;
    }
    try {
      calling = open({{"::"}});
    } catch (const InputError&) {
      calling = open({{"0.0.0.0"}});  // This machine has no IPv6.
    }
  }

  std::unique_ptr<UdpSocket> open(const Address& local) {
    auto opened = std::make_unique<UdpSocket>(network, local, options.multicast,
                                              std::bind_front(&State::receive, this));
    socket = opened.get();
    return opened;
  }

  bool is_loopback_only() const { return !envelopes.sealed() && !options.security.insecure; }

  bool take_report(std::string_view datagram) {
    if (!envelopes.is_from_decoder(datagram)) return false;
    reports.post(datagram, clock.now());
    return true;
  }

  void receive(std::string_view datagram, const Address& from) {
    ROOMWIRE_ASSERT(network.mutex().is_held_here());
    if (is_loopback_only() && !from.is_loopback()) return;
    if (take_report(datagram)) {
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
    if (explanation) socket.load()->send(*explanation, from);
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
    problem = listening ? listening->problem() : "";
  }

  const Options options;
  const Envelopes envelopes;
  SystemClock clock;
  NetworkThread network;
  std::optional<Retried<UdpSocket>> listening;
  std::unique_ptr<UdpSocket> calling;
  /// One of those two. Sending needs no mutex, so links may send while they hold their own.
  std::atomic<UdpSocket*> socket{nullptr};
  /// Under the network thread's mutex.
  std::list<Seat> seats;
  Mailbox reports;
  Mailbox returns;

  /// Nothing else is locked while this is.
  mutable PriorityMutex news_mutex;
  std::vector<Address> callers;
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
  UdpSocket* socket = state_->socket;
  return socket != nullptr ? socket->send(datagram, to) : std::error_code();
}

std::vector<Address> SharedPort::callers() const {
  const std::scoped_lock lock(state_->news_mutex);
  return state_->callers;
}

bool SharedPort::take_report(std::string_view datagram) {
  return state_->take_report(datagram);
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
