#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "realtime/semaphore.hpp"

namespace roomwire {

/// Takes SIGINT, SIGTERM and SIGHUP on a thread of its own. Make it before any other thread. A
/// program that does not stop soon after it was asked to is ended from here.
class Signals {
 public:
  /// `status_if_cut_short` is the exit status if it must be ended before it runs.
  explicit Signals(int status_if_cut_short);
  ~Signals();

  /// From here on the program has files to finish, and so gets longer to stop.
  void mark_running() { running_ = true; }
  bool stop_requested() const { return stop_; }
  /// Whether SIGHUP has come since the last call.
  bool take_reload() { return reload_.exchange(false); }
  /// Returns early if a signal comes.
  void sleep(std::chrono::milliseconds time) { signalled_.wait_for(time); }

 private:
  void listen(int status_if_cut_short);

  std::atomic<bool> running_{false};
  std::atomic<bool> stop_{false};
  std::atomic<bool> reload_{false};
  Semaphore signalled_;
  Semaphore finished_;
  std::thread thread_;
};

}  // namespace roomwire
