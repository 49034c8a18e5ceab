#pragma once

#include <vector>

#include "field/ambience/spatial_statistics.hpp"
#include "stream/send/source_encoder.hpp"

namespace roomwire {

/// One way to send the field, and the sound of the last seconds.
struct Route {
  /// Null if there is none.
  const SourceEncoder* sources = nullptr;
  SourceEncoder::Use use = SourceEncoder::Use::kField;
  const SpatialStatistics* ambience = nullptr;
  ResidualTraits traits;
  const ModeTable* modes = nullptr;
};

struct Forecast {
  /// In squared dB.
  float audible = 0;
  /// The noise's share of the field.
  float waveform = 0;
};

/// What `bytes` in each of the route's frames would leave.
Forecast forecast_for(const Route& route, std::size_t bytes);

/// Tells whether the sources earn their bits. In a room that the responses no longer describe, the
/// residual is as hard to code as the microphones, which are then better sent alone.
class RouteChooser {
 public:
  /// Takes the errors that are forecast for both routes, after `seconds` more of playing.
  void weigh(const Forecast& with_sources, const Forecast& alone, double seconds);
  /// What it has heard so far was not the programme, so the next verdict need not wait.
  void start_afresh() { heard_ = 0; }

  bool prefers_microphones() const { return alone_; }

 private:
  double heard_ = 0;
  /// The evidence that the other route is better.
  double doubted_ = 0;
  bool alone_ = false;
};

}  // namespace roomwire
