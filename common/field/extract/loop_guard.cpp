#include "field/extract/loop_guard.hpp"

namespace roomwire {
namespace {

constexpr double kWatchSeconds = 0.1;
constexpr double kHarmfulRatio = 2;
constexpr double kFadeSeconds = 0.01;
constexpr double kShortestProbation = 0.25;
constexpr double kLongestProbation = 60;

}  // namespace

LoopGuard::LoopGuard(const Pace& pace)
    : block_seconds_(pace.block / pace.sample_rate),
      before_(kWatchSeconds, pace),
      after_(kWatchSeconds, pace),
      probation_seconds_(kShortestProbation / 2) {}

void LoopGuard::subtract(ConstView microphones, ConstView reverberation, View remainder) {
  copy(microphones, remainder);
  add(reverberation, remainder, -1);
  const bool harmful = after_.add(remainder) > kHarmfulRatio * before_.add(microphones);

  // The verdict takes effect in the next block, so that no sample depends on a later one.
  const auto step = static_cast<float>(block_seconds_ / kFadeSeconds);
  const float next = std::clamp(share_ + (open() ? -step : step), 0.0F, 1.0F);
  const float slope = (next - share_) / static_cast<float>(remainder.frames());
  for (std::size_t channel = 0; channel < remainder.channels() && share_ * next < 1; ++channel) {
    for (std::size_t frame = 0; frame < remainder.frames(); ++frame) {
      const float share = share_ + slope * static_cast<float>(frame);
      remainder[channel][frame] =
          microphones[channel][frame] - share * reverberation[channel][frame];
    }
  }
  share_ = next;
  judge(harmful);
}

void LoopGuard::judge(bool harmful) {
  if (harmful && !open()) {
    const bool forgiven = harmless_seconds_ > kLongestProbation;
    probation_seconds_ =
        forgiven ? kShortestProbation : std::min(2 * probation_seconds_, kLongestProbation);
    trips_.fetch_add(1, std::memory_order_relaxed);
  }
  harmless_seconds_ = harmful ? 0 : harmless_seconds_ + block_seconds_;
  open_.store(harmful || (open() && harmless_seconds_ < probation_seconds_),
              std::memory_order_relaxed);
}

}  // namespace roomwire
