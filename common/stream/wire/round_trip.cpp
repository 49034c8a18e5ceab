#include "stream/wire/round_trip.hpp"

#include <roomwire.pb.h>

namespace roomwire {
namespace {

constexpr double kMicroseconds = 1e6;
constexpr double kLongestTrip = 10;

}  // namespace

void RoundTrip::stamp(wire::Heartbeat& ours, double now) {
  ours.set_stamp_us(static_cast<std::uint64_t>(now * kMicroseconds));
}

void RoundTrip::echo(wire::Heartbeat& ours, std::uint64_t peer, double now) const {
  if (!heard_at_ || now - *heard_at_ > kLongestTrip) return;
  wire::Echo& echo = *ours.add_echoes();
  echo.set_peer(peer);
  echo.set_stamp_us(their_stamp_);
  echo.set_held_us(static_cast<std::uint32_t>((now - *heard_at_) * kMicroseconds));
}

void RoundTrip::hear(const wire::Heartbeat& theirs, std::uint64_t self, double now) {
  their_stamp_ = theirs.stamp_us();
  heard_at_ = now;
  for (const wire::Echo& echo : theirs.echoes()) {
    const double trip =
        now - (static_cast<double>(echo.stamp_us()) + echo.held_us()) / kMicroseconds;
    if (echo.peer() != self || trip >= kLongestTrip) continue;
    latest_ = std::max(trip, 0.0);
    trips_.note(now, latest_);
    history_.note(now, latest_);
  }
}

std::optional<double> RoundTrip::milliseconds() const {
  if (trips_.count() == 0) return std::nullopt;
  return 1000 * trips_.smallest();
}

}  // namespace roomwire
