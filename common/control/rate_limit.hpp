#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <mutex>

#include "control/refusal.hpp"

namespace roomwire {

/// A token bucket that holds one second's worth. Any thread.
class RateLimit {
 public:
  using Clock = std::chrono::steady_clock;

  explicit RateLimit(double each_second) : each_second_(each_second), tokens_(each_second) {}

  /// Throws Refusal if it is one too many.
  void take(Clock::time_point now) {
    const std::scoped_lock lock(mutex_);
    const std::chrono::duration<double> passed = std::max(now, last_) - last_;
    last_ = std::max(now, last_);
    tokens_ = std::min(each_second_, tokens_ + passed.count() * each_second_);
    if (tokens_ < 1) {
      throw Refusal(Refusal::Cause::kTooFrequent,
                    fmt::format("too many requests; the limit is {} a second", each_second_));
    }
    tokens_ -= 1;
  }

 private:
  std::mutex mutex_;
  double each_second_;
  double tokens_;
  Clock::time_point last_;
};

}  // namespace roomwire
