#pragma once

#include <deque>
#include <optional>

#include "stream/wire/recent.hpp"
#include "stream/wire/replay_window.hpp"

namespace roomwire {

/// Counts the datagrams that never came, and sorts the runs of them into scattered losses, bursts
/// and outages. It waits for datagrams that are only late.
class LossMeter {
 public:
  /// Call it regularly. A datagram is lost if a later one came `patience` seconds ago.
  void update(double now, const ReplayWindow& seen, double patience);

  std::uint64_t lost() const { return lost_; }
  /// In the last two seconds: all that was lost, and what FEC could mend.
  double share() const { return share_.value(); }
  double mendable_share() const { return mendable_share_.value(); }
  /// The seconds that the longest recent burst lasted. It is 0 unless bridging such bursts would
  /// recover most of the loss, since the buffer has to wait for that long all the time.
  double burst() const { return bursts_are_worth_bridging() ? burst_seconds_.largest() : 0; }

 private:
  struct Mark {
    double time = 0;
    std::uint64_t highest = 0;
  };
  static constexpr double kMemory = 20;

  void judge_up_to(std::uint64_t last, const ReplayWindow& seen, double now);
  void end_run(double now);
  bool bursts_are_worth_bridging() const;

  std::deque<Mark> marks_;
  bool begun_ = false;
  std::optional<Mark> first_;
  std::uint64_t next_ = 0;
  std::uint64_t lost_ = 0;
  std::uint64_t mendable_ = 0;
  std::uint64_t run_ = 0;
  RecentRatio share_{2};
  RecentRatio mendable_share_{2};
  RecentRatio spacing_{2};
  Recent burst_seconds_{2};
  /// The datagrams in each run.
  Recent bursts_{kMemory};
  Recent outages_{kMemory};
};

}  // namespace roomwire
