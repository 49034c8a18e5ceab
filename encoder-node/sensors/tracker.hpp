#pragma once

#include <optional>

#include "config/sensor_settings.hpp"
#include "encoder-node/sensors/path_fit.hpp"
#include "realtime/spsc_queue.hpp"

namespace roomwire {

/// Turns one source's readings into a smooth path that can be asked a little into the future. It
/// has no clock of its own: times are seconds on any one clock.
class Tracker {
 public:
  enum class Verdict { kTaken, kInvalid, kJump };

  Tracker(const SensorSettings& settings, Vec3 start);

  /// The sensor's thread.
  Verdict add(double arrival, const Reading& reading);
  /// Audio thread. Where the source is at `when`, as far as can be told `now`.
  Vec3 at(double when, double now);
  /// The sensor's thread. Whether silence can mean that the source stands still: ADM-OSC senders
  /// need not repeat a position, and this one has not been seen to send all the time.
  bool may_rest() const { return sends_changes_ && !streams_; }

 private:
  void learn_habits(double arrival, Vec3 place);

  double latency_s_;
  double max_speed_;
  PathFit fit_;
  bool sends_changes_;
  bool streams_ = false;
  bool has_rested_ = false;
  std::optional<double> last_arrival_;
  double unbroken_since_ = 0;
  Vec3 last_place_;
  int repeats_ = 0;
  SpscQueue<Estimate> estimates_;

  // The audio thread's. A new estimate never makes the path jump: it starts with the old one's
  // difference from it, which then dies away.
  Estimate current_;
  Vec3 difference_;
  std::optional<double> last_asked_;
};

/// When each sample was captured, from the times of callbacks, which can be late but never early.
class AudioClock {
 public:
  explicit AudioClock(double sample_rate) : sample_rate_(sample_rate) {}

  void observe(std::int64_t sample, double time);
  double time_of(std::int64_t sample) const;

 private:
  double sample_rate_;
  std::int64_t last_sample_ = 0;
  std::optional<double> origin_;
};

}  // namespace roomwire
