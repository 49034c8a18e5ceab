#pragma once

#include <cmath>
#include <optional>

#include "field/ambience/bands.hpp"

namespace roomwire {

/// The field SNR of the last second or two of playing. Rests do not count: what is left in them is
/// noise, DC and hum.
class FieldMeter {
 public:
  FieldMeter(const Framing& framing, std::size_t microphones)
      : seconds_(framing.seconds()),
        share_(framing.share_of(kMemory)),
        quietest_(kQuietest * static_cast<double>(framing.frame * microphones)) {}

  void add(const Bands& heard, float error) {
    const double above_hum = sum_of(heard) - heard.front();
    level_ += seconds_ / kLevelMemory * (above_hum + 1e-20 - level_);
    loudest_ = std::max(level_, loudest_ * (1 - seconds_ / kLoudestMemory));
    resting_ += seconds_;
    if (above_hum <= std::max(quietest_, kRange * loudest_)) return;
    if (resting_ > kLongestGap) heard_ = error_ = played_ = 0;
    resting_ = 0;
    played_ += seconds_;
    heard_ += share_ * (sum_of(heard) - heard_);
    error_ += share_ * (error - error_);
  }

  std::optional<double> snr_db() const {
    if (resting_ > kLongestGap || played_ < kShortestPlaying) return std::nullopt;
    return decibels(heard_ / (error_ + 1e-10 * heard_));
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

  double seconds_;
  double share_;
  double quietest_;
  double level_ = 0;
  double loudest_ = 0;
  double resting_ = 0;
  double played_ = 0;
  double heard_ = 0;
  double error_ = 0;
};

}  // namespace roomwire
