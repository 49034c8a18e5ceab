#pragma once

#include <vector>

#include "field/design/extraction_settings.hpp"
#include "field/render/scene.hpp"

namespace roomwire {

/// How well one design of filters carries sources that stand still, before any coding.
struct Accuracy {
  double lookahead_ms = 0;
  /// The microphones' signals over their difference from the feeds, with all sources equally loud.
  double field_snr_db = 0;
  /// The feeds' power over the microphones', for white noise that differs in each microphone.
  double noise_gain_db = 0;
  /// [played][heard]: the level of one source in another's channel, against that in its own.
  std::vector<std::vector<double>> crosstalk_db;
};

/// Designs the filters, and sends probes through the nodes' own engines. Moving sources are held
/// at their starting places.
Accuracy measure_accuracy(Scene scene, ExtractionSettings settings, double lookahead_ms);

}  // namespace roomwire
