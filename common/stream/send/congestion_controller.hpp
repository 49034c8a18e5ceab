#pragma once

#include <deque>
#include <optional>

namespace roomwire {

/// Finds the rate that the way to one decoder can carry. Congestion shows as a queue: even the
/// quickest packets take longer. Loss without one is random, and is left to FEC. Every cut is a
/// test as well, and is undone if it does not help, as after a change of route.
/// Times are in seconds, and rates in bytes a second.
class CongestionController {
 public:
  /// What one report says. The counts are running totals.
  struct Sample {
    /// On the decoder's clock.
    double time = 0;
    double queue = 0;
    double received_bytes = 0;
    double received_packets = 0;
    double sent_packets = 0;
  };

  /// `budget` is what the stream would take on a wide link, and `lag` how long a change takes to
  /// show in the reports.
  void hear(double now, const Sample& sample, double budget, double lag);

  /// Absent while the link carries the whole budget.
  std::optional<double> limit() const { return limit_; }
  /// Whether the reported loss is, at least in part, of our own making. FEC would add to it.
  bool explains_loss(double now) const { return now < explains_loss_until_; }

 private:
  /// Of the samples in some recent time.
  struct Trend {
    double rate = 0;
    double loss = 0;
    double least_queue = 0;
  };
  /// A cut whose effect is awaited.
  struct Cut {
    std::optional<double> limit_before;
    double judged_at = 0;
    /// These three are from just before it.
    double rate = 0;
    double queue = 0;
    double loss = 0;
    int attempts = 0;
    /// There was loss and no queue, as behind a policer.
    bool blind = false;
  };

  Trend trend(double seconds) const;
  double queue() const { return samples_.back().queue - standing_queue_; }
  bool queue_grows() const;
  void watch(double now);
  void cut(double now, bool blind);
  void judge_cut(double now);
  void keep_cut(double now);
  void undo_cut(double now);
  void climb(double now);

  std::deque<Sample> samples_;
  double lag_ = 0;
  double budget_ = 0;
  /// The part of the queue that cutting did not drain.
  double standing_queue_ = 0;
  std::optional<double> limit_;
  std::optional<Cut> cut_;
  /// What came through when the link was last full.
  double capacity_ = 0;
  double hold_ = 0;
  double climb_from_ = 0;
  double next_blind_cut_ = 0;
  double explains_loss_until_ = 0;
};

}  // namespace roomwire
