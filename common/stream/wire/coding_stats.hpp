#pragma once

#include <cstddef>
#include <optional>

namespace roomwire {

/// Where the bits of sound go, over the last second or two.
struct CodingStats {
  double sources_kbps = 0;
  double ambience_kbps = 0;
  std::size_t ambience_channels = 0;
  /// The sources are silent, and the ambience carries the whole field.
  bool microphones_alone = false;
  /// What a far room that loses no packet should be getting. Absent in rests.
  std::optional<double> field_snr_db;
  std::optional<double> audible_error_db;
};

}  // namespace roomwire
