#pragma once

#include <chrono>
#include <cstddef>

namespace roomwire {

/// Keeps the process's memory from being swapped out, and also what it allocates later: a
/// decoder's filters come with its stream, and a take's queue with its start.
class MemoryLock {
 public:
  using Clock = std::chrono::steady_clock;

  /// Call it often. It warns once if it is refused.
  void renew(Clock::time_point now = Clock::now());

 private:
  Clock::time_point next_;
  std::size_t unlockable_kb_ = 0;
  bool settled_ = false;
};

}  // namespace roomwire
