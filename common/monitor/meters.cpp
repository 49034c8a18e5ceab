#include "monitor/meters.hpp"

#include <cmath>
#include <numeric>

namespace roomwire {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;
/// Just under full scale, which 16-bit converters never quite reach.
constexpr float kClipping = 0.9999F;
constexpr float kLoudest = 1e6F;
constexpr float kSilence = 1e-5F;
/// Keeps a falling meter clear of denormal numbers.
constexpr float kNegligible = 1e-20F;
constexpr double kRmsSeconds = 0.3;
constexpr double kHistogramSeconds = 5;

/// Cheaper than fetch_add, and enough where only one thread writes.
template <typename Count>
void increase(std::atomic<Count>& counter, std::size_t by) {
  counter.store(counter.load(kRelaxed) + static_cast<Count>(by), kRelaxed);
}

struct BlockLevel {
  float peak = 0;
  float energy = 0;
  std::size_t clipped = 0;
};

BlockLevel measure(std::span<const float> samples) {
  BlockLevel level;
  for (const float sample : samples) {
    const float size = std::abs(sample) < kLoudest ? std::abs(sample) : kLoudest;
    level.peak = std::max(level.peak, size);
    level.energy += size * size;
    level.clipped += size >= kClipping ? 1 : 0;
  }
  return level;
}

}  // namespace

void LevelMeters::add(ConstView block) {
  if (block.frames() == 0) return;
  const auto frames = static_cast<float>(block.frames());
  const double seconds = frames / sample_rate_;
  const auto peak_kept = static_cast<float>(std::pow(0.1, seconds));
  const auto power_kept = static_cast<float>(std::exp(-seconds / kRmsSeconds));
  for (std::size_t i = 0; i < std::min(block.channels(), channels_.size()); ++i) {
    const BlockLevel level = measure(block[i]);
    Channel& meter = channels_[i];
    meter.peak.store(std::max({level.peak, peak_kept * meter.peak.load(kRelaxed), kNegligible}),
                     kRelaxed);
    const float power = std::lerp(level.energy / frames, meter.power.load(kRelaxed), power_kept);
    meter.power.store(std::max(power, kNegligible), kRelaxed);
    increase(meter.clipped, level.clipped);
    meter.silent_frames.store(
        level.peak > kSilence ? 0 : meter.silent_frames.load(kRelaxed) + block.frames(), kRelaxed);
  }
}

Level LevelMeters::read(std::size_t channel) const {
  const Channel& meter = channels_.at(channel);
  const double peak = meter.peak.load(kRelaxed);
  return {.peak_db = std::max(decibels(peak * peak), Level::kFloorDb),
          .rms_db = std::max(decibels(meter.power.load(kRelaxed)), Level::kFloorDb),
          .clipped = meter.clipped.load(kRelaxed),
          .silent_s = static_cast<double>(meter.silent_frames.load(kRelaxed)) / sample_rate_};
}

void LoadMeter::add(std::chrono::nanoseconds spent, std::size_t frames) {
  if (frames == 0) return;
  const double period = static_cast<double>(frames) / sample_rate_;
  const double load = std::chrono::duration<double>(spent).count() / period;
  if (filled_s_ >= kHistogramSeconds) {
    filling_ = 1 - filling_;
    filled_s_ = 0;
    for (auto& bin : histograms_[filling_]) bin.store(0, kRelaxed);
  }
  filled_s_ += period;
  Histogram& histogram = histograms_[filling_];
  const double bin = std::clamp<double>(load * kBinsPerPeriod, 0, histogram.size() - 1);
  increase(histogram[static_cast<std::size_t>(bin)], 1);
  worst_.store(std::max(load, worst_.load(kRelaxed)), kRelaxed);
  increase(overruns_, load > 1 ? 1 : 0);
}

Load LoadMeter::read() const {
  std::vector<double> up_to(histograms_[0].size());
  for (std::size_t bin = 0; bin < up_to.size(); ++bin) {
    up_to[bin] = histograms_[0][bin].load(kRelaxed) + histograms_[1][bin].load(kRelaxed);
  }
  std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
  const double worst = worst_.load(kRelaxed);
  const auto percentile = [&](double share) {
    const auto bin = std::ranges::lower_bound(up_to, share * up_to.back()) - up_to.begin();
    return std::min((static_cast<double>(bin) + 0.5) / kBinsPerPeriod, worst);
  };
  return {percentile(0.5), percentile(0.99), worst, overruns_.load(kRelaxed)};
}

}  // namespace roomwire
