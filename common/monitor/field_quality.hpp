#pragma once

#include <optional>

#include "monitor/snapshot.hpp"

namespace roomwire {

/// A microphone under this level hears nothing that matters.
constexpr double kAudibleDb = -60;

/// The median of the microphones' RMS levels.
double typical_level_db(const Snapshot& snapshot);

/// What the worst-served far room should be getting if it loses no packet. Without ambience, that
/// is no more than the sources explain. Absent in rests, and at a decoder.
std::optional<double> field_snr_db(const Snapshot& snapshot);

/// The same for the audible error. Absent where not every far room gets the ambience.
std::optional<double> audible_error_db(const Snapshot& snapshot);

/// Tells a room that is carried badly from one in which nobody plays. DC, hum and ventilation fit
/// no bank either, but their level stands still, and that of music and speech does not.
class MismatchDetector {
 public:
  explicit MismatchDetector(double least_db) : least_db_(least_db) {}

  /// Several times a second.
  void observe(const Snapshot& snapshot, double now_s);
  bool resting() const { return resting_; }
  bool mismatched() const { return mismatched_; }

 private:
  double least_db_;
  /// The level when it last moved.
  double level_db_ = Level::kFloorDb;
  double moved_s_ = 0;
  double fine_s_ = 0;
  std::uint64_t late_jobs_ = 0;
  bool resting_ = true;
  bool mismatched_ = false;
};

}  // namespace roomwire
