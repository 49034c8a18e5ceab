#include "encoder-node/sensors/tracker.hpp"

#include <algorithm>

namespace roomwire {
namespace {

/// Enough for the longest extraction delay, at 250 readings a second.
constexpr std::size_t kMostEstimates = 4096;
/// How long a source keeps moving as predicted once readings stop: three missed at 30 Hz.
constexpr double kCoastS = 0.14;
constexpr double kSettlingS = 0.02;
/// For a sender that falls silent when its source stops, so that the stop is not overshot.
constexpr double kCoastPeriods = 2;
constexpr double kPauseS = 0.3;
/// A sender streams if it repeats a position so often, or goes on for so long with no pause.
constexpr int kStreamingRepeats = 10;
constexpr double kStreamingS = 30;

}  // namespace

Tracker::Tracker(const SensorSettings& settings, Vec3 start)
    : latency_s_(settings.latency_ms / 1000),
      max_speed_(settings.max_speed),
      fit_(settings.smoothing_ms / 1000, settings.max_speed),
      sends_changes_(settings.format == SensorFormat::kAdmOsc),
      estimates_(kMostEstimates),
      current_{.place = start, .resting_place = start} {}

Tracker::Verdict Tracker::add(double arrival, const Reading& reading) {
  if (!(length(reading.place) <= kFarthestMetres)) return Verdict::kInvalid;
  if (!fit_.add(arrival, reading)) return Verdict::kJump;
  learn_habits(arrival, reading.place);
  if (Estimate* slot = estimates_.vacancy()) {
    *slot = fit_.estimate();
    slot->coast =
        may_rest() && has_rested_ ? std::min(kCoastS, kCoastPeriods * fit_.period()) : kCoastS;
    estimates_.push();
  }
  return Verdict::kTaken;
}

void Tracker::learn_habits(double arrival, Vec3 place) {
  if (!last_arrival_ || arrival - *last_arrival_ > kPauseS) {
    has_rested_ = last_arrival_.has_value();
    unbroken_since_ = arrival;
    repeats_ = 0;
  }
  repeats_ = place == last_place_ ? std::min(repeats_ + 1, kStreamingRepeats) : 0;
  streams_ = streams_ || repeats_ == kStreamingRepeats || arrival - unbroken_since_ > kStreamingS;
  last_arrival_ = arrival;
  last_place_ = place;
}

Vec3 Tracker::at(double when, double now) {
  // From here on, times are those at which a reading would arrive.
  const double time = when + latency_s_;
  const double before = last_asked_.value_or(time);
  last_asked_ = time;
  const Vec3 was = current_.at(before) + difference_;

  for (const Estimate* next = estimates_.front(); next != nullptr && next->time <= time;
       next = estimates_.front()) {
    current_ = *next;
    estimates_.pop();
  }
  if (std::min(now, time) - current_.time > current_.coast) {
    current_.place = current_.resting_place;
    current_.velocity = current_.acceleration = {};
  }

  const double step = std::max(time - before, 0.0);
  // Across a dropout of the sound card there is nothing to be continuous with.
  difference_ = step < kCoastS ? was - current_.at(before) : Vec3{};
  const double gap = length(difference_);
  const double closed = std::min(-gap * std::expm1(-step / kSettlingS), max_speed_ * step);
  difference_ = gap > 1e-7 ? (1 - closed / gap) * difference_ : Vec3{};
  return current_.at(time) + difference_;
}

void AudioClock::observe(std::int64_t sample, double time) {
  // The clock follows early callbacks at once, and late ones only as fast as a sound card drifts.
  constexpr double kFastestDrift = 1e-3;
  constexpr double kDropoutS = 0.05;
  const double origin = time - static_cast<double>(sample) / sample_rate_;
  const double elapsed = static_cast<double>(sample - last_sample_) / sample_rate_;
  last_sample_ = sample;
  const bool afresh = !origin_ || origin > *origin_ + kDropoutS;
  origin_ = afresh ? origin : std::min(origin, *origin_ + kFastestDrift * elapsed);
}

double AudioClock::time_of(std::int64_t sample) const {
  return origin_.value_or(0) + static_cast<double>(sample) / sample_rate_;
}

}  // namespace roomwire
