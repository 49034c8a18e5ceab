#pragma once

#include <cstdint>
#include <optional>

#include "stream/wire/recent.hpp"

namespace roomwire {

namespace wire {
class Heartbeat;
}

/// Measures the round trip to one peer, from the time stamps that each gives back to the other.
class RoundTrip {
 public:
  static void stamp(wire::Heartbeat& ours, double now);
  /// Adds the peer's last stamp, if one has come.
  void echo(wire::Heartbeat& ours, std::uint64_t peer, double now) const;
  void hear(const wire::Heartbeat& theirs, std::uint64_t self, double now);

  /// The shortest in the last seconds, which leaves the jitter out.
  std::optional<double> milliseconds() const;
  /// The seconds by which the latest was longer than the shortest of the last half minute.
  double excess() const { return latest_ - history_.smallest(); }

 private:
  std::uint64_t their_stamp_ = 0;
  std::optional<double> heard_at_;
  Recent trips_{5};
  Recent history_{30};
  double latest_ = 0;
};

}  // namespace roomwire
