#pragma once

namespace roomwire {

/// Both times are in seconds. Any thread may ask, the audio thread too.
class Clock {
 public:
  virtual ~Clock() = default;
  /// Never steps, and is never negative.
  virtual double now() const = 0;
  /// Since 1970.
  virtual double time_of_day() const = 0;
};

}  // namespace roomwire
