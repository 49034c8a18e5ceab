#pragma once

#include "config/scene_loader.hpp"
#include "room-tool/report/accuracy.hpp"
#include "room-tool/report/acoustics.hpp"
#include "room-tool/report/rehearsal.hpp"

namespace roomwire {

/// Everything that the report says of a room.
struct Survey {
  Settings settings;
  LoadedScene room;
  /// One for each source.
  std::vector<Acoustics> acoustics;
  Rehearsal rehearsal;
  /// At the settings' own look-ahead.
  Accuracy accuracy;
  /// In order of look-ahead, that one included.
  std::vector<Accuracy> sweep;

  const Bank::Shape& bank() const { return room.scene.bank->shape(); }
  const std::vector<Source>& sources() const { return room.scene.sources; }
  double field_snr_db() const { return rehearsal.moving_snr_db.value_or(accuracy.field_snr_db); }
  double latency_ms() const { return total_ms(rehearsal.latency); }
};

Survey survey_room(const Settings& settings, std::vector<double> lookaheads_ms,
                   const Progress& progress);

}  // namespace roomwire
