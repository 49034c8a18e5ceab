#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

#include "dsp/realtime.hpp"

namespace roomwire {

/// A thread that does a chore at intervals, until it is destroyed or the chore throws.
class Routine {
 public:
  using Chore = std::function<void(const std::stop_token& cancel)>;

  Routine(std::chrono::nanoseconds interval, Chore chore);
  /// Waits for a chore that is under way.
  ~Routine();

  /// Throws what the chore threw, if it has.
  void rethrow() const;

 private:
  Semaphore wake_;
  mutable std::mutex mutex_;
  std::exception_ptr failure_;
  std::jthread thread_;
};

}  // namespace roomwire
