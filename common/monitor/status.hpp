#pragma once

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

#include "control/desk.hpp"
#include "monitor/snapshot.hpp"
#include "monitor/warnings.hpp"

namespace roomwire {

/// A link in one second of its history.
struct LinkSample {
  double loss = 0;
  double residual_loss = 0;
  double jitter_ms = 0;
  double bitrate_kbps = 0;
  std::optional<double> buffer_ms;
  std::optional<double> round_trip_ms;
};

/// A snapshot, and what is made of it and of those before it.
struct Status {
  Snapshot snapshot;
  double uptime_s = 0;
  std::vector<Warning> warnings;
  /// For each stream, the last minute, oldest first.
  std::vector<std::deque<LinkSample>> history;
  std::optional<DeskView> desk;

  bool healthy() const { return std::ranges::none_of(warnings, &Warning::fault); }
};

}  // namespace roomwire
