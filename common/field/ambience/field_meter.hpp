#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// The errors of the last second or two of playing. Rests do not count: what is left in them is
/// noise, DC and hum.
class FieldMeter {
 public:
  struct Errors {
    /// The power of the error, at an average microphone.
    float waveform = 0;
    /// The audible error, in squared dB.
    float audible = 0;
  };

  void add(const Bands& heard, const Errors& errors, double seconds) {
    const double above_hum = sum_of(heard) - heard.front();
    level_ += seconds / kLevelMemory * (above_hum + 1e-20 - level_);
    loudest_ = std::max(level_, loudest_ * (1 - seconds / kLoudestMemory));
    resting_ += seconds;
    if (above_hum <= std::max(kQuietest, kRange * loudest_)) return;
    if (resting_ > kLongestGap) played_ = 0;
    resting_ = 0;
    played_ += seconds;
    const double share = seconds / std::min(played_, kMemory);
    heard_ += share * (sum_of(heard) - heard_);
    waveform_ += share * (errors.waveform - waveform_);
    audible_ += share * (errors.audible - audible_);
  }

  std::optional<double> snr_db() const {
    if (!playing()) return std::nullopt;
    return decibels(heard_ / (waveform_ + 1e-10 * heard_));
  }

  std::optional<double> audible_error_db() const {
    return playing() ? std::optional(std::sqrt(audible_)) : std::nullopt;
  }

 private:
  // In seconds.
  static constexpr double kMemory = 1.5;
  static constexpr double kLevelMemory = 0.2;
  static constexpr double kLoudestMemory = 20;
  static constexpr double kLongestGap = 1;
  static constexpr double kShortestPlaying = 0.1;
  /// A rest is below -70 dBFS, or 30 dB below the loudest recent playing.
  static constexpr double kQuietest = 1e-7;
  static constexpr double kRange = 1e-3;

  bool playing() const { return resting_ <= kLongestGap && played_ >= kShortestPlaying; }

  double level_ = 0;
  double loudest_ = 0;
  double resting_ = 0;
  double played_ = 0;
  double heard_ = 0;
  double waveform_ = 0;
  double audible_ = 0;
};

}  // namespace roomwire
