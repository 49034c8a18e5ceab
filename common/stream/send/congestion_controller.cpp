#include "stream/send/congestion_controller.hpp"

#include <algorithm>
#include <cmath>

namespace roomwire {
namespace {

/// A queue of this length is congestion; with loss, so is the shorter one.
constexpr double kLongQueue = 5e-3;
constexpr double kShortQueue = 1.5e-3;
constexpr double kRise = 0.5e-3;
constexpr double kSomeLoss = 0.02;
/// Loss as heavy as this, for this long, is tested even if no queue shows, but only now and then.
constexpr double kHeavyLoss = 0.15;
constexpr double kHistory = 3;
constexpr double kOutage = 0.7;
constexpr double kBlindCutInterval = 60;
/// Three reports.
constexpr double kRecently = 0.25;
/// A cut leaves this share of the rate that came through, so that the queue drains.
constexpr double kCutTo = 0.85;
/// But at least this share of the budget: in a musical rest little is sent, however wide the link.
constexpr double kDeepestCut = 0.4;
constexpr double kCutTakesEffect = 0.6;
constexpr int kMostAttempts = 2;
constexpr double kLeastRate = 8000;
/// The wait before a climb doubles each time that the link is found to be no wider.
constexpr double kShortestHold = 2;
constexpr double kLongestHold = 16;
/// Shares gained in a second: near the known capacity, and once that is left behind.
constexpr double kCarefulClimb = 0.04;
constexpr double kQuickClimb = 0.2;
/// Reports give the loss of the last two seconds.
constexpr double kLossMemory = 2.5;

}  // namespace

void CongestionController::hear(double now, const Sample& sample, double budget, double lag) {
  if (!samples_.empty() && sample.time < samples_.back().time + 0.01) return;
  // An outage says nothing of the rate.
  if (!samples_.empty() && sample.time > samples_.back().time + kOutage) samples_.clear();
  samples_.push_back(sample);
  while (samples_.size() > 2 && samples_[1].time <= sample.time - kHistory) samples_.pop_front();
  lag_ = lag;
  budget_ = budget;
  standing_queue_ = std::min(standing_queue_, sample.queue);
  if (samples_.size() < 3) return;
  cut_ ? judge_cut(now) : watch(now);
}

CongestionController::Trend CongestionController::trend(double seconds) const {
  const Sample& last = samples_.back();
  auto first = samples_.rbegin();
  double least_queue = last.queue;
  while (std::next(first) != samples_.rend() && first->time > last.time - seconds) {
    least_queue = std::min(least_queue, first++->queue);
  }
  const double sent = std::max(last.sent_packets - first->sent_packets, 1.0);
  return {(last.received_bytes - first->received_bytes) / (last.time - first->time),
          std::max(0.0, 1 - (last.received_packets - first->received_packets) / sent),
          least_queue - standing_queue_};
}

/// A stalled sound card or a new route makes one step. A queue that we feed keeps rising.
bool CongestionController::queue_grows() const {
  std::size_t rises = 0;
  for (std::size_t back = 1; back < std::min<std::size_t>(samples_.size(), 5); ++back) {
    const std::size_t later = samples_.size() - back;
    if (samples_[later].queue > samples_[later - 1].queue + kRise) ++rises;
  }
  return rises >= 2;
}

void CongestionController::watch(double now) {
  const Trend recent = trend(kRecently);
  const bool lossy = recent.loss > kSomeLoss;
  if (lossy && queue() > kShortQueue) {
    // It is too soon to cut, but FEC must not rise meanwhile.
    explains_loss_until_ = std::max(explains_loss_until_, now + kRecently);
  }
  const bool steadily_heavy = samples_.back().time - samples_.front().time >= kHistory &&
                              std::min(recent.loss, trend(kHistory).loss) > kHeavyLoss &&
                              recent.loss < 1.2 * trend(kHistory).loss;
  if (lossy ? recent.least_queue > kShortQueue : recent.least_queue > kLongQueue && queue_grows()) {
    cut(now, false);
  } else if (steadily_heavy && now >= next_blind_cut_) {
    cut(now, true);
  } else if (limit_ && !queue_grows() && (!lossy || queue() < kShortQueue)) {
    climb(now);
  }
}

void CongestionController::cut(double now, bool blind) {
  const Trend before = trend(blind ? kHistory / 2 : kRecently);
  if (!cut_) cut_ = {.limit_before = limit_, .blind = blind};
  cut_->judged_at = now + lag_ + (blind ? 2.5 : 1) * kCutTakesEffect;
  cut_->queue = queue();
  cut_->loss = before.loss;
  ++cut_->attempts;
  // Loss without a queue is most likely random, so that test takes away only a little.
  const double basis = blind ? before.rate / std::max(1 - before.loss, 0.1) : before.rate;
  const double allowed = limit_.value_or(budget_);
  cut_->rate = std::min(basis, allowed);
  limit_ = std::max({kCutTo * cut_->rate, kDeepestCut * allowed, kLeastRate});
}

void CongestionController::judge_cut(double now) {
  if (!cut_->blind) explains_loss_until_ = now + kLossMemory;
  if (now < cut_->judged_at) return;
  if (cut_->blind) {
    // Behind a policer as much comes through as before. With random loss, less does.
    const Trend after = trend(2 * kCutTakesEffect);
    if (1 - after.loss < (1 - cut_->loss) / std::sqrt(kCutTo)) return undo_cut(now);
    cut_->rate = after.rate;
    limit_ = std::max(kCutTo * after.rate, kLeastRate);
    return keep_cut(now);
  }
  const double loss = trend(kRecently).loss;
  const double change = queue() - cut_->queue;
  if (queue() < kShortQueue) {
    keep_cut(now);
  } else if (change < -kLongQueue) {
    cut_->queue = queue();
    cut_->judged_at = now + kCutTakesEffect;
  } else if (cut_->attempts < (loss > kHeavyLoss ? 2 : 1) * kMostAttempts &&
             (change > kLongQueue || loss > kSomeLoss)) {
    cut(now, false);
  } else {
    standing_queue_ = samples_.back().queue;
    undo_cut(now);
  }
}

void CongestionController::keep_cut(double now) {
  const double capacity = cut_->rate;
  const bool as_before = cut_->limit_before && std::abs(capacity / capacity_ - 1) < 0.2;
  hold_ = as_before ? std::min(2 * hold_, kLongestHold) : kShortestHold;
  capacity_ = capacity;
  climb_from_ = now + hold_;
  explains_loss_until_ = now + kLossMemory;
  cut_.reset();
}

void CongestionController::undo_cut(double now) {
  if (cut_->blind) next_blind_cut_ = now + kBlindCutInterval;
  limit_ = cut_->limit_before;
  explains_loss_until_ = now;
  cut_.reset();
}

void CongestionController::climb(double now) {
  if (now <= climb_from_) return;
  const double pace = *limit_ < 1.1 * capacity_ ? kCarefulClimb : kQuickClimb;
  *limit_ *= 1 + pace * std::min(now - climb_from_, kRecently);
  climb_from_ = now;
  if (*limit_ >= budget_) limit_.reset();
}

}  // namespace roomwire
