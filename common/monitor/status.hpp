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

/// How well the room was carried in one stretch of time. Each is absent in a rest.
struct FieldSample {
  std::optional<double> fit_db;
  std::optional<double> field_snr_db;
  std::optional<double> echo_removed_db;
};

/// A snapshot, and what is made of it and of those before it.
struct Status {
  Snapshot snapshot;
  double uptime_s = 0;
  std::vector<Warning> warnings;
  /// For each stream, the last minute, oldest first.
  std::vector<std::deque<LinkSample>> history;
  /// Of a node that sends: each second of the last minute, and each half minute of the last hour.
  std::deque<FieldSample> field_minute;
  std::deque<FieldSample> field_hour;
  std::optional<DeskView> desk;

  bool healthy() const { return std::ranges::none_of(warnings, &Warning::fault); }
};

}  // namespace roomwire
