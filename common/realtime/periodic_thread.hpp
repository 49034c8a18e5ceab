#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

#include "realtime/semaphore.hpp"

namespace roomwire {

/// A thread that does a task at intervals, until it is stopped or the task throws.
class PeriodicThread {
 public:
  ~PeriodicThread() { stop(); }

  /// Once at most.
  void start(std::chrono::nanoseconds interval, std::function<void()> task);
  /// Waits for a task that is under way. False if there was nothing to stop.
  bool stop();
  /// For a long task, to tell that stop() is waiting.
  std::stop_token stop_token() const { return stopping_.get_token(); }
  /// Any thread. What the task threw, if it has.
  std::exception_ptr failure() const;

 private:
  Semaphore wake_;
  std::stop_source stopping_;
  mutable std::mutex mutex_;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace roomwire
