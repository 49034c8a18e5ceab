#pragma once

#include <map>
#include <utility>

#include "config/monitor_settings.hpp"
#include "monitor/field_quality.hpp"
#include "monitor/status.hpp"

namespace roomwire {

/// Follows a node through time: keeps its history, and logs its status and each warning that comes
/// or goes. It has no clock and no thread of its own.
class Watcher {
 public:
  Watcher(const StatsSettings& stats, const LogSettings& log)
      : mismatch_(stats.min_fit_db),
        status_interval_s_(log.status_interval_s),
        next_status_s_(log.status_interval_s) {}

  Status observe(Snapshot snapshot, double uptime_s, std::optional<DeskView> desk = {});

 private:
  struct Raised {
    std::string message;
    double last_seen_s = 0;
  };

  void remember(const Snapshot& snapshot);
  void remember_field(const Snapshot& snapshot);
  void log_warnings(const std::vector<Warning>& warnings, double uptime_s);
  void log_new_streams(const Snapshot& snapshot);

  MismatchDetector mismatch_;
  double status_interval_s_;
  double next_status_s_;
  double next_second_s_ = 0;
  /// One a second, oldest first.
  std::deque<Snapshot> recent_;
  std::vector<std::deque<LinkSample>> history_;
  std::deque<FieldSample> field_minute_;
  std::deque<FieldSample> field_hour_;
  std::size_t seconds_ = 0;
  /// By kind and subject.
  std::map<std::pair<std::string, std::string>, Raised> raised_;
  /// By stream: how many had been accepted when its latency was last logged.
  std::map<std::string, std::uint64_t> announced_;
};

}  // namespace roomwire
