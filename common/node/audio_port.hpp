#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "monitor/meters.hpp"
#include "node/memory_lock.hpp"
#include "node/pipeline.hpp"

namespace roomwire {

/// A node's microphones or loudspeakers: the driver, and what is measured of it. All but describe()
/// is for the main thread.
class AudioPort {
 public:
  /// A check (not `live`) does without the default device, since it may be run on any machine.
  const Driver::Info& open(const Settings& settings, const AudioLayout& layout, bool live);
  void start(Pipeline& pipeline, const AudioSettings& settings);
  /// Finishes an output file.
  void stop() { driver_->stop(); }
  /// After it the pipeline is not called again, whatever has gone wrong.
  void close() { driver_.reset(); }

  /// Whether an input file has been played. Throws if a file could not be read or written.
  bool supervise();
  std::uint64_t frames() const { return frames_; }
  const DeviceLatency& latency() const { return latency_; }
  void describe(AudioStats& stats) const;

 private:
  bool warned_of_invalid_ = false;
  bool logged_start_ = false;
  std::optional<MemoryLock> memory_;
  DeviceLatency latency_;
  Driver::Info info_;
  std::optional<LoadMeter> load_;
  std::atomic<std::uint64_t> frames_{0};
  std::atomic<Driver::Time> first_block_{};
  std::unique_ptr<Driver> driver_;
  /// Tells describe() that the members above are set.
  std::atomic<bool> opened_{false};
};

}  // namespace roomwire
