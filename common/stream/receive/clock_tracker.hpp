#pragma once

#include <cstddef>
#include <limits>
#include <optional>

namespace roomwire {

/// Places a sound card's samples on our own clock: sample time s falls at s + offset(now).
struct ClockLine {
  double time = 0;
  double offset_then = 0;
  /// Positive if the card is slow.
  double slope = 0;
  /// The latest samples have all been well behind it, so it may be about to step.
  bool in_doubt = false;

  double offset(double now) const { return offset_then + slope * (now - time); }
};

/// Finds a sound card's clock from the times at which its samples turn up. They are often late and
/// never early, so it follows the earliest: the lowest offset of each half second feeds a Kalman
/// filter, and a lasting step, as after a pause or a change of route, moves the line at once.
/// It does not allocate. All values are in seconds.
class ClockTracker {
 public:
  /// Ten times a second, returns how far behind the line samples have been. That is jitter only if
  /// later ones come on time again, so a lasting step is left out.
  std::optional<double> observe(double now, double sample_time);
  const ClockLine& line() const { return line_; }

 private:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  /// Some offsets, and the lowest of them.
  struct Spread {
    std::size_t count = 0;
    double sum = 0;
    double low = kInfinity;
    double low_time = 0;

    void add(double time, double offset);
  };

  std::optional<double> close_window();
  void step_to(double time, double offset);
  void filter(double time, double offset);
  double step_threshold() const;

  ClockLine line_;
  bool started_ = false;
  /// Since the last step, the line rests on the lowest offset alone.
  bool stepped_ = true;
  double window_start_ = 0;
  Spread window_;
  /// The lows of the windows since the filter last ran.
  Spread lows_;
  /// The lows of the latest windows that lay wholly above the line.
  Spread late_lows_;
  double on_time_at_ = 0;
  /// The most lateness since then, and the most that has ended in this window.
  double running_lateness_ = 0;
  double lateness_ = 0;
  /// How far a half second's low may be from the truth.
  double noise_ = 0;
  double offset_variance_ = 0;
  double covariance_ = 0;
  double slope_variance_ = 200e-6 * 200e-6;
};

}  // namespace roomwire
