#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include "audio/driver.hpp"

namespace roomwire {

/// Counts a device's dropouts, and measures the sound that they cost. No host says how long an xrun
/// was, and PipeWire reports none. But frames that are lost leave all later callbacks behind the
/// clock, while a callback that is merely late is made up for. So the least lag of each quarter of
/// a second is compared with that of the one before:
///
///   lag |   late          lost  ___,___,_
///       |    |                 |
///       |_,__|__,___,____,_____|              time
class DropoutMeter {
 public:
  explicit DropoutMeter(double sample_rate) : sample_rate_(sample_rate) {}

  /// Audio thread, for each callback. `flagged` is whether the host reported an xrun before it.
  /// A pause of more than `buffered` frames is a dropout even if the host makes up for it.
  void add(Driver::Time time, std::size_t frames, bool flagged, double buffered);
  /// While there is no audio thread. The time until the next callback is not counted.
  void restart() { window_.reset(); }

  std::uint64_t dropouts() const { return dropouts_; }
  double lost_seconds() const { return lost_seconds_; }

 private:
  struct Window {
    Driver::Time start;
    double frames = 0;
    int callbacks = 0;
    /// In seconds, from what the start would lead one to expect.
    double least_lag = 0;
    bool flagged = false;
    /// Seconds of pauses, which have been counted already.
    double paused = 0;
    /// Of the window before, on this one's scale.
    std::optional<double> earlier_lag;
    bool earlier_flagged = false;
    double earlier_paused = 0;
  };

  void close_window(Driver::Time time, double lag);

  double sample_rate_;
  std::optional<Window> window_;
  Driver::Time expected_;
  std::atomic<std::uint64_t> dropouts_{0};
  std::atomic<double> lost_seconds_{0};
};

}  // namespace roomwire
