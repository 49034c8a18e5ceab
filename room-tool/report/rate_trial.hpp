#pragma once

#include <optional>

#include "config/scene_loader.hpp"
#include "room-tool/plain_opus.hpp"

namespace roomwire {

/// A performance carried at one bit rate. The figures are of its second half.
struct RateTrial {
  /// The budget, and the mean UDP payload that Roomwire used of it.
  double budget_kbps = 0;
  double kbps = 0;
  double field_snr_db = 0;
  double audible_error_db = 0;
  /// With the same budget.
  PlainOpus plain;
};

/// Sends `microphones` through the nodes' own encoder, packets and decoder, with no faders and with
/// a loudspeaker for each microphone. With no `total_kbps`, the stream's settings stay as they are.
RateTrial try_rate(Settings settings, const LoadedScene& room, ConstView microphones,
                   std::optional<double> total_kbps, const Progress& progress = {});

}  // namespace roomwire
