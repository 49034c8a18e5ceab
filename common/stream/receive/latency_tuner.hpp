#pragma once

#include <optional>

namespace roomwire {

/// Decides how to keep the jitter buffer at its depth: by a jump, which is heard and so is rare, or
/// by playing a little faster or slower. All times are in seconds.
class LatencyTuner {
 public:
  struct State {
    double depth = 0;
    double target = 0;
    double jitter = 0;
    /// The share by which the encoder's clock is faster than ours.
    double drift = 0;
    /// Whether a frame has come too late since the last block.
    bool late = false;
  };

  explicit LatencyTuner(double block_seconds) : block_seconds_(block_seconds) {}

  /// Call it for each block. Returns the depth to jump to, if it must.
  std::optional<double> update(const State& state);
  /// In its place, for a block whose depth is not known.
  void wait(bool late);
  /// Source samples for each of ours. It is exactly 1 for as long as the two clocks agree.
  double ratio() const { return 1 + speed_; }

 private:
  std::optional<double> needed_jump(const State& state);
  void steer(const State& state);

  double block_seconds_;
  double age_ = 0;
  /// The depth that is being kept; it follows the target only when that is worth it.
  std::optional<double> held_;
  std::optional<double> late_at_;
  double snug_at_ = 0;
  bool steering_ = false;
  double speed_ = 0;
};

}  // namespace roomwire
