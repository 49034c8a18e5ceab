#include "stream/wire/redundancy.hpp"

#include <cmath>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

constexpr double kMemory = 10;
/// The share of frames that may be lost with all their copies.
constexpr double kTolerableLoss = 5e-4;
/// More would only feed the congestion that such loss comes from.
constexpr std::size_t kMostCopies = 5;
/// Reports must say for this long that nothing is lost, before the last copy is dropped.
constexpr double kProbation = 1;
/// The next burst may well be longer than the longest so far.
constexpr double kBurstHeadroom = 1.5;

}  // namespace

RedundancyPlanner::RedundancyPlanner(std::optional<std::size_t> fixed, double frame_seconds)
    : fixed_(fixed), frame_seconds_(frame_seconds), losses_(kMemory), bursts_(kMemory) {}

void RedundancyPlanner::hear(double now, double loss, double burst) {
  if (losses_.count() == 0) first_report_ = now;
  losses_.note(now, loss);
  bursts_.note(now, burst);
}

Redundancy RedundancyPlanner::plan(double now) {
  if (fixed_) return {*fixed_, *fixed_};
  losses_.forget(now);
  bursts_.forget(now);
  const double loss = losses_.largest();
  std::size_t copies = losses_.count() == 0 || now - *first_report_ < kProbation ? 1 : 0;
  while (copies < kMostCopies && std::pow(loss, copies + 1) > kTolerableLoss) ++copies;

  const double burst = std::min(kBurstHeadroom * bursts_.largest(), kLongestBurst);
  const auto span = static_cast<std::size_t>(std::ceil(burst / frame_seconds_));
  if (span <= copies) return {copies, copies};
  return {std::min(span, std::max<std::size_t>(copies, 2)), std::min(span, kLongestSpan)};
}

}  // namespace roomwire
