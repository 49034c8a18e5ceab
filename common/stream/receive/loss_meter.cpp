#include "stream/receive/loss_meter.hpp"

#include <cmath>

#include "stream/wire/redundancy.hpp"

namespace roomwire {
namespace {

/// A run of losses that independent chance makes rarer than this is a burst.
constexpr double kRareRun = 2e-5;

}  // namespace

void LossMeter::update(double now, const ReplayWindow& seen, double patience) {
  if (!first_) {
    first_ = {now, seen.highest()};
    next_ = seen.highest() + 1;
  }
  marks_.push_back({now, seen.highest()});
  spacing_.note(now, now - first_->time, static_cast<double>(seen.highest() - first_->highest));
  // What the loss was before this run: a burst must not explain itself.
  const double chance = share();
  std::uint64_t longest = 0;
  for (; !marks_.empty() && marks_.front().time <= now - patience; marks_.pop_front()) {
    longest = std::max(longest, judge_up_to(marks_.front().highest, seen));
  }
  share_.note(now, static_cast<double>(lost_), static_cast<double>(next_ - first_->highest - 1));

  const double lasted = static_cast<double>(longest) * spacing_.value();
  bursts_.forget(now);
  if (longest > 2 && lasted <= RedundancyPlanner::kLongestBurst &&
      std::pow(chance, longest) < kRareRun) {
    bursts_.note(now, lasted);
  }
}

/// Returns the longest run of losses that has ended.
std::uint64_t LossMeter::judge_up_to(std::uint64_t last, const ReplayWindow& seen) {
  if (last >= next_ + ReplayWindow::kSize) {
    const std::uint64_t forgotten = last - ReplayWindow::kSize - next_;
    lost_ += forgotten;
    next_ += forgotten;
  }
  std::uint64_t longest = 0;
  for (; next_ <= last; ++next_) {
    if (seen.has(next_)) {
      longest = std::max(longest, run_);
      run_ = 0;
    } else {
      ++lost_;
      ++run_;
    }
  }
  return longest;
}

}  // namespace roomwire
