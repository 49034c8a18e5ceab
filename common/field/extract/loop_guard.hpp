#pragma once

#include <atomic>

#include "field/extract/fit_meter.hpp"

namespace roomwire {

/// Watches the feedback loop while it runs. Subtracting the true reverberation makes the
/// microphones quieter, so if it makes them much louder the loop is running away, or the room is
/// not the bank's. The guard then fades the loop open, and closes it when it has been harmless for
/// a while: twice as long each time that it fails again soon.
class LoopGuard {
 public:
  explicit LoopGuard(const Pace& pace);

  /// Audio thread. Writes the microphones less as much of `reverberation` as is safe.
  void subtract(ConstView microphones, ConstView reverberation, View remainder);

  /// Any thread.
  bool open() const { return open_.load(std::memory_order_relaxed); }
  std::uint64_t trips() const { return trips_.load(std::memory_order_relaxed); }

 private:
  void judge(bool harmful);

  double block_seconds_;
  RunningPower before_;
  RunningPower after_;
  /// Of the reverberation that is subtracted.
  float share_ = 1;
  double harmless_seconds_ = 0;
  double probation_seconds_;
  std::atomic<bool> open_{false};
  std::atomic<std::uint64_t> trips_{0};
};

}  // namespace roomwire
