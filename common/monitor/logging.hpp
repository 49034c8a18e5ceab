#pragma once

#include <memory>

#include "config/monitor_settings.hpp"

namespace spdlog::details {
class thread_pool;  // NOLINT(readability-identifier-naming): the name is spdlog's.
}

namespace roomwire {

/// While one lives, spdlog's messages go to standard error and the log file, one line each, with
/// floods of like messages cut short. A thread of its own writes them, so a slow disk or a paused
/// terminal holds up no caller. Make it before, and destroy it after, any thread that logs.
class Logging {
 public:
  /// Throws InputError if the file cannot be written.
  explicit Logging(const LogSettings& settings);
  /// Writes out what is still queued.
  ~Logging();
  Logging(const Logging&) = delete;
  Logging& operator=(const Logging&) = delete;

 private:
  std::shared_ptr<spdlog::details::thread_pool> writer_;
};

/// Any thread.
void set_log_level(LogLevel level);

}  // namespace roomwire
