#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

// The audio thread calls add(), which is wait-free. Any thread may call read().

struct Level {
  static constexpr double kFloorDb = -120;

  /// In dBFS. The peak falls 20 dB in a second; the RMS is of about the last 0.3 s.
  double peak_db = kFloorDb;
  double rms_db = kFloorDb;
  /// Samples at or beyond full scale, or not finite.
  std::uint64_t clipped = 0;
  /// Since the last sample above -100 dBFS.
  double silent_s = 0;
};

class LevelMeters {
 public:
  LevelMeters(std::size_t channels, double sample_rate)
      : channels_(channels), sample_rate_(sample_rate) {}

  /// Channels beyond the meters' are ignored.
  void add(ConstView block);
  Level read(std::size_t channel) const;

 private:
  struct Channel {
    std::atomic<float> peak{0};
    std::atomic<float> power{0};
    std::atomic<std::uint64_t> clipped{0};
    std::atomic<std::uint64_t> silent_frames{0};
  };

  std::vector<Channel> channels_;
  double sample_rate_;
};

/// The time spent in a callback, as a share of the time that its frames last.
struct Load {
  /// Of the last 5 to 10 seconds.
  double median = 0;
  double p99 = 0;
  /// Since the start.
  double worst = 0;
  /// Callbacks that took longer than their frames last.
  std::uint64_t overruns = 0;
};

class LoadMeter {
 public:
  explicit LoadMeter(double sample_rate) : sample_rate_(sample_rate) {}

  void add(std::chrono::nanoseconds spent, std::size_t frames);
  Load read() const;

 private:
  static constexpr std::size_t kBinsPerPeriod = 400;
  using Histogram = std::array<std::atomic<std::uint32_t>, 2 * kBinsPerPeriod>;

  double sample_rate_;
  /// Filled in turn, and read together.
  std::array<Histogram, 2> histograms_{};
  std::size_t filling_ = 0;
  double filled_s_ = 0;
  std::atomic<double> worst_{0};
  std::atomic<std::uint64_t> overruns_{0};
};

}  // namespace roomwire
