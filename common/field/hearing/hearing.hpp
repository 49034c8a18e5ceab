#pragma once

#include <string_view>

#include "field/hearing/bands.hpp"

// What a listener in the far room can hear. docs/ambience.md explains the audible error.

namespace roomwire {

/// The number of the ear's critical bands (ERBs) below this frequency.
double erb_number(double hz);

/// The faintest power that is heard in one critical band, as a share of the programme's power.
double hearing_threshold(double hz);

/// Each band's share of the critical bands.
const Bands& band_importance();

/// The level by which a listener sets the volume: that of the loudest recent second.
class ProgrammeLevel {
 public:
  /// `power` is that of the latest `seconds`, at an average microphone.
  void hear(double power, double seconds);

  double power() const;
  /// The power below which each band is not heard.
  Bands thresholds() const;
  /// Whether nobody has played for a second. What is left then is the room's own noise.
  bool resting() const { return quiet_for_ > 1; }

 private:
  double recent_ = 0;
  double loudest_ = 0;
  double quiet_for_ = 0;
};

/// An audible error in words, to follow "it sounds".
std::string_view describe_audible_error(double error_db);

}  // namespace roomwire
