#pragma once

#include "config/scene_loader.hpp"
#include "room-tool/report/accuracy.hpp"
#include "room-tool/report/acoustics.hpp"
#include "room-tool/report/performance.hpp"
#include "room-tool/report/rate_trial.hpp"
#include "room-tool/report/rehearsal.hpp"

namespace roomwire {

/// Everything that the report says of a room.
struct Survey {
  Settings settings;
  LoadedScene room;
  Conditions conditions;
  /// One for each source.
  std::vector<Acoustics> acoustics;
  Rehearsal rehearsal;
  /// A performance under those conditions, with the settings' own stream.
  RateTrial performance;
  /// The same with other budgets, in rising order.
  std::vector<RateTrial> rates;
  /// At the settings' own look-ahead.
  Accuracy accuracy;
  /// In order of look-ahead, that one included.
  std::vector<Accuracy> sweep;

  const Bank::Shape& bank() const { return room.scene.bank->shape(); }
  const std::vector<Source>& sources() const { return room.scene.sources; }
  double field_snr_db() const { return performance.field_snr_db; }
  /// Before coding, in a room that is exactly as measured.
  double ideal_snr_db() const { return rehearsal.moving_snr_db.value_or(accuracy.field_snr_db); }
  double latency_ms() const { return total_ms(rehearsal.latency); }
};

struct SurveyPlan {
  Conditions conditions;
  std::vector<double> lookaheads_ms;
  std::vector<double> rates_kbps;
};

/// Sources with a close microphone are left out, since no bank tells how they sound in the room.
Survey survey_room(Settings settings, SurveyPlan plan, const Progress& progress);

}  // namespace roomwire
