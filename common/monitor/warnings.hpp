#pragma once

#include <string>
#include <vector>

#include "monitor/snapshot.hpp"

namespace roomwire {

struct DeskView;

struct Warning {
  /// Which rule raised it, as in "channel_silent"; fixed, for scripts.
  std::string kind;
  /// The stream or the source that it is about, if any. With `kind`, it identifies the warning.
  std::string subject;
  /// "microphone 7 is silent".
  std::string message;
  std::string remedy;
  /// No sound is being carried.
  bool fault = false;
};

/// What is wrong now, faults first. `earlier` is from a few seconds ago: counters that have risen
/// since then are news.
std::vector<Warning> find_warnings(const Snapshot& now, const Snapshot& earlier, double min_fit_db);
void add_desk_warnings(const DeskView& desk, std::vector<Warning>& warnings);

}  // namespace roomwire
