#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <thread>

#include "realtime/pace.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {

/// Work that the audio thread hands to a worker again and again. From start() until finished()
/// says so, what the work touches is the worker's; at other times it is the audio thread's.
class BackgroundJob {
 public:
  /// `priority` is for SCHED_FIFO, or 0.
  BackgroundJob(const Pace& pace, std::function<void()> work, int priority = 0);
  ~BackgroundJob();

  /// Audio thread, when it is not busy. The work counts as finished no sooner than the frame `due`.
  void start(std::int64_t due);

  /// Audio thread. True once for each start(), when the work is due and done. Without a deadline
  /// it waits for work that is due, so that every run gives the same sound.
  bool finished(std::int64_t now);
  bool busy() const { return busy_; }

  /// Any thread. What the work threw, if it has; it is then not run again.
  std::exception_ptr failure() const { return failed_ ? failure_ : nullptr; }

 private:
  void serve(const std::stop_token& stop, int priority);

  bool waits_;
  std::function<void()> work_;
  bool busy_ = false;
  std::int64_t due_ = 0;
  std::atomic<bool> done_{false};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
  Semaphore wake_;
  std::jthread worker_;
};

}  // namespace roomwire
