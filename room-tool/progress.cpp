#include "room-tool/progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <string>

namespace roomwire {

Progress console_progress() {
  using namespace std::chrono_literals;
  using Clock = std::chrono::steady_clock;
  return [terminal = isatty(STDERR_FILENO) != 0, current = std::string(), due = Clock::now(),
          shown = false](std::string_view task, double done) mutable {
    if (task != current) {
      current = task;
      due = Clock::now() + 1s;
    }
    const bool finished = done >= 1;
    if (finished ? !shown : Clock::now() < due) return;
    fmt::print(stderr, "{}: {:3.0f}%{}", task, 100 * done, terminal && !finished ? '\r' : '\n');
    shown = !finished;
    due = Clock::now() + (terminal ? 100ms : 5000ms);
  };
}

}  // namespace roomwire
