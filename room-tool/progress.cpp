#include "room-tool/progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using SteadyClock = std::chrono::steady_clock;

/// Prints a task's progress, and says that work goes on when no task has reported for a while.
class Console {
 public:
  void show(std::string_view task, double done) {
    const std::scoped_lock lock(mutex_);
    const SteadyClock::time_point now = SteadyClock::now();
    if (task != task_) {
      task_ = task;
      due_ = now + 1s;
    }
    const bool finished = done >= 1;
    if (finished ? !shown_ : now < due_) return;
    fmt::print(stderr, "{}: {:3.0f}%{}", task, 100 * done, terminal_ && !finished ? '\r' : '\n');
    shown_ = !finished;
    due_ = now + (terminal_ ? 100ms : 5000ms);
    reassure_at_ = now + kLongestSilence;
  }

 private:
  static constexpr auto kFirstSilence = 2s;
  static constexpr auto kLongestSilence = 10s;

  void reassure(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
      if (const SteadyClock::time_point now = SteadyClock::now(); now >= reassure_at_) {
        const std::string line =
            fmt::format("Still working, after {:.0f} s", (now - started_) / 1.0s);
        fmt::print(stderr, "{:{}}\n", line, terminal_ ? task_.size() + 6 : 1);
        reassure_at_ = now + kLongestSilence;
      }
      const SteadyClock::time_point until = reassure_at_;
      stopping_.wait_until(lock, stop, until, [] { return false; });
    }
  }

  const bool terminal_ = isatty(STDERR_FILENO) != 0;
  const SteadyClock::time_point started_ = SteadyClock::now();
  std::mutex mutex_;
  std::string task_;
  bool shown_ = false;
  SteadyClock::time_point due_ = started_;
  SteadyClock::time_point reassure_at_ = started_ + kFirstSilence;
  std::condition_variable_any stopping_;
  std::jthread thread_{[this](const std::stop_token& stop) { reassure(stop); }};
};

}  // namespace

Progress console_progress() {
  return [console = std::make_shared<Console>()](std::string_view task, double done) {
    console->show(task, done);
  };
}

}  // namespace roomwire
