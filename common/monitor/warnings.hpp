#pragma once

#include <string>
#include <vector>

#include "monitor/snapshot.hpp"

namespace roomwire {

struct Warning {
  /// Which rule raised it, as in "microphone_silent"; fixed, for scripts.
  std::string kind;
  /// The stream or the source that it is about, if any. With `kind`, it identifies the warning.
  std::string subject;
  /// "microphone 7 is silent".
  std::string message;
  std::string remedy;
  /// No sound is being carried.
  bool fault = false;
};

/// What the rules need to know that no snapshot tells.
struct Circumstances {
  /// See MismatchDetector.
  bool mismatched = false;
  bool master_mute = false;
  /// As DeskView::save_failure.
  std::string desk_failure;
};

/// What is wrong now: faults first, and the far sites' warnings last. `earlier` is from a few
/// seconds ago: counters that have risen since then are news.
std::vector<Warning> find_warnings(const Snapshot& now, const Snapshot& earlier,
                                   const Circumstances& circumstances = {});

}  // namespace roomwire
