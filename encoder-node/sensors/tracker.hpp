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

 private:
  double latency_s_;
  double max_speed_;
  PathFit fit_;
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
