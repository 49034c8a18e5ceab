#include "stream/receive/loss_meter.hpp"

#include <cmath>
#include <utility>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

/// A run of losses that independent chance makes rarer than this is a burst.
constexpr double kRareRun = 2e-5;
/// One burst may be a mishap.
constexpr std::size_t kFewestBursts = 2;
constexpr double kMostOfTheLoss = 0.8;

}  // namespace

void LossMeter::update(double now, const ReplayWindow& seen, double patience) {
  // Datagrams that overtook the stream's first description were dropped here, and not on the way.
  if (!std::exchange(begun_, true)) return;
  if (!first_) {
    first_ = {now, seen.highest()};
    next_ = seen.highest() + 1;
  }
  const auto since_first = [&](std::uint64_t counter) {
    return static_cast<double>(counter - first_->highest);
  };
  // An interval with no datagram gets no mark, since the packet rate cannot be told from it.
  if (marks_.empty() || marks_.back().highest < seen.highest()) {
    spacing_.note(now, now - first_->time, since_first(seen.highest()));
  }
  marks_.push_back({now, seen.highest()});
  for (Recent* recent : {&burst_seconds_, &bursts_, &outages_}) recent->forget(now);
  for (; !marks_.empty() && marks_.front().time <= now - patience; marks_.pop_front()) {
    judge_up_to(marks_.front().highest, seen, now);
  }
  share_.note(now, static_cast<double>(lost_), since_first(next_ - 1));
  mendable_share_.note(now, static_cast<double>(mendable_),
                       since_first(next_ - 1) - static_cast<double>(lost_ - mendable_));
}

void LossMeter::judge_up_to(std::uint64_t last, const ReplayWindow& seen, double now) {
  if (last >= next_ + ReplayWindow::kSize) {
    const std::uint64_t forgotten = last - ReplayWindow::kSize - next_;
    lost_ += forgotten;
    next_ += forgotten;
  }
  for (; next_ <= last; ++next_) {
    if (!seen.has(next_)) {
      ++lost_;
      ++run_;
    } else if (run_ > 0) {
      end_run(now);
    }
  }
}

void LossMeter::end_run(double now) {
  const std::uint64_t run = std::exchange(run_, 0);
  const auto length = static_cast<double>(run);
  const double seconds = length * spacing_.value();
  if (run > 2 && seconds > kLongestBurst) {
    outages_.note(now, length);
  } else if (run > 2 && std::pow(mendable_share(), length) < kRareRun) {
    bursts_.note(now, length);
    burst_seconds_.note(now, seconds);
    if (bursts_are_worth_bridging()) mendable_ += run;
  } else {
    mendable_ += run;
  }
}

bool LossMeter::bursts_are_worth_bridging() const {
  return bursts_.count() >= kFewestBursts &&
         bursts_.sum() >= kMostOfTheLoss * (bursts_.sum() + outages_.sum());
}

}  // namespace roomwire
