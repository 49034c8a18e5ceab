#pragma once

#include <deque>
#include <optional>

#include "stream/wire/recent.hpp"
#include "stream/wire/replay_window.hpp"

namespace roomwire {

/// Counts the datagrams that never came. It waits for those that are only late.
class LossMeter {
 public:
  /// Call it regularly. A datagram is lost if a later one came `patience` seconds ago.
  void update(double now, const ReplayWindow& seen, double patience);

  std::uint64_t lost() const { return lost_; }
  /// In the last two seconds.
  double share() const { return share_.value(); }
  /// The seconds that the longest recent run of losses lasted, if chance does not explain it.
  double burst() const { return bursts_.largest(); }

 private:
  struct Mark {
    double time = 0;
    std::uint64_t highest = 0;
  };

  std::uint64_t judge_up_to(std::uint64_t last, const ReplayWindow& seen);

  std::deque<Mark> marks_;
  std::optional<Mark> first_;
  std::uint64_t next_ = 0;
  std::uint64_t lost_ = 0;
  std::uint64_t run_ = 0;
  RecentRatio share_{2};
  RecentRatio spacing_{2};
  Recent bursts_{2};
};

}  // namespace roomwire
