#pragma once

#include <atomic>

#include "dsp/signal.hpp"
#include "echo/echo_stats.hpp"

namespace roomwire {

/// Turns the loudspeakers down when the loop through both rooms rings. It never touches what is
/// sent, so the local players are not ducked.
///
/// A ringing loop climbs: what is received and what is sent pass the programme's peak, step after
/// step. A note gets to its level at once, and stays. A swell can climb too, so the guard tests its
/// suspicion with a short dip of the gain. A loop then dies away, and music from the far room does
/// not.
///
///     gain  ────────┐    ┌──────────────╱‾‾‾‾‾‾‾
///                   └────┘
///           climbing  dip      hold     release
class HowlGuard {
 public:
  explicit HowlGuard(double sample_rate);

  /// Audio thread. Applies the gain to the feeds, in place.
  void turn_down(View feeds);
  /// Audio thread, after turn_down(). `sent` is the same block's microphones, less their echo.
  /// While the canceller is `cancelling` all that is played, no loop can be closed here.
  void listen(ConstView sent, bool cancelling);

  /// Any thread.
  HowlGuardStats stats() const { return {true, reduction_db_, trips_}; }

 private:
  /// About 40 ms of sound.
  struct Frame {
    double received = 0;
    double sent = 0;
    float peak = 0;
    std::size_t frames = 0;
  };
  struct Levels {
    double received_db = 0;
    double sent_db = 0;
  };

  void judge(const Levels& now, bool at_full_scale, bool cancelling, double seconds);
  bool climbs(const Levels& now, double seconds);
  void end_dip(const Levels& now);
  void release(bool cancelling, double seconds);

  double sample_rate_;
  Frame frame_;
  float gain_ = 1;

  /// The received level that counts as the programme's own.
  double programme_db_;
  int steps_ = 0;
  Levels first_step_;
  double last_step_db_ = 0;
  double since_step_s_ = 0;
  double at_full_scale_s_ = 0;

  /// What is left of the dip; 0 outside one.
  double dip_s_ = 0;
  double dip_peak_db_ = 0;
  /// After a dip that found music, no other is tried for this long, unless the sound grows.
  double trusting_s_ = 0;
  double holding_s_ = 0;
  std::atomic<double> reduction_db_{0};
  std::atomic<std::uint64_t> trips_{0};
};

}  // namespace roomwire
