#pragma once

#include <functional>
#include <memory>
#include <string>

#include "config/monitor_settings.hpp"
#include "monitor/snapshot.hpp"

namespace roomwire {

class Remote;

/// Watches a running node: logs its summary, its status and its warnings, and serves /, /stats,
/// /history, /metrics, /healthz and /desk. Clients read a copy, and reach only the desk itself.
class Monitor {
 public:
  /// Called once by the constructor, and then ten times a second by the monitor's thread.
  using Probe = std::function<Snapshot()>;

  /// Throws InputError if an address that the user gave cannot be listened on. If the default port
  /// is taken, it takes another and logs which. With no `remote`, there is no desk.
  Monitor(const StatsSettings& stats, const LogSettings& log, Probe probe,
          Remote* remote = nullptr);
  /// Logs a last status line.
  ~Monitor();

  /// Of the live page; empty if nothing is served.
  const std::string& url() const;
  /// Any thread. For the links to pass on to the far sites.
  SiteStatus site_status() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
