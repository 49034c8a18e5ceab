#include "monitor/field_quality.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "monitor/sides.hpp"

namespace roomwire {
namespace {

/// Above this, even a steady sound is no rest.
constexpr double kLoudDb = -35;
constexpr double kMovementDb = 1;
constexpr double kSteadySeconds = 1.5;
/// Longer than a cough, or than a hum that sets in takes to prove steady.
constexpr double kPoorSeconds = 4;
/// The coder takes a muted ambience for one that it carries perfectly.
constexpr double kMutedSeconds = 0.1;

bool all_get_ambience(const Snapshot& snapshot, const SenderStats& link) {
  const std::optional<Level>& ambience = snapshot.streams[0].ambience;
  return ambience && ambience->silent_s < kMutedSeconds &&
         std::ranges::none_of(link.listeners, &ListenerStats::sources_only);
}

}  // namespace

double typical_level_db(const Snapshot& snapshot) {
  std::vector<double> levels;
  for (const ChannelStats& channel : microphones_of(snapshot))
    levels.push_back(channel.level.rms_db);
  std::ranges::sort(levels);
  return levels.empty() ? Level::kFloorDb : levels[levels.size() / 2];
}

std::optional<double> field_snr_db(const Snapshot& snapshot) {
  const SenderStats* link = sent_link(snapshot);
  if (link == nullptr) return std::nullopt;
  const std::optional<double> coded_db = link->coding.field_snr_db;
  if (all_get_ambience(snapshot, *link)) return coded_db;
  const std::optional<double> fit_db = snapshot.extraction.fit_db;
  return fit_db ? std::optional(std::min(*fit_db, coded_db.value_or(*fit_db))) : std::nullopt;
}

std::optional<double> audible_error_db(const Snapshot& snapshot) {
  const SenderStats* link = sent_link(snapshot);
  if (link == nullptr || !all_get_ambience(snapshot, *link)) return std::nullopt;
  return link->coding.audible_error_db;
}

void MismatchDetector::observe(const Snapshot& snapshot, double now_s) {
  const double level_db = typical_level_db(snapshot);
  if (std::abs(level_db - level_db_) > kMovementDb) {
    level_db_ = level_db;
    moved_s_ = now_s;
  }
  resting_ = level_db < kAudibleDb || (level_db < kLoudDb && now_s - moved_s_ > kSteadySeconds);
  const auto poor = [&](std::optional<double> db) { return db && *db < least_db_; };
  const bool on_time =
      std::exchange(late_jobs_, snapshot.audio.late_jobs) == snapshot.audio.late_jobs;
  // With a good fit, a poor field is the bit rate's doing, and not the bank's.
  const bool misfit = poor(field_snr_db(snapshot)) && poor(snapshot.extraction.fit_db) &&
                      !snapshot.streams[0].sources.empty();
  if (resting_ || !on_time || !misfit) fine_s_ = now_s;
  mismatched_ = now_s - fine_s_ >= kPoorSeconds;
}

}  // namespace roomwire
