#pragma once

#include <deque>

#include "stream/wire/stats.hpp"

namespace roomwire {

/// Measures where the bytes of the last second went.
class RateMeter {
 public:
  /// Running totals.
  struct Bytes {
    std::uint64_t all = 0;
    std::uint64_t sources = 0;
    std::uint64_t ambience = 0;
    std::uint64_t talkback = 0;
    std::uint64_t responses = 0;
    std::uint64_t fec = 0;
  };

  void note(double now, const Bytes& bytes) {
    while (marks_.size() > 1 && marks_[1].time <= now - 1) marks_.pop_front();
    marks_.push_back({now, bytes});
  }

  double total_kbps() const { return kbps(&Bytes::all); }
  BitRates rates() const {
    BitRates rates{kbps(&Bytes::sources), kbps(&Bytes::ambience), kbps(&Bytes::talkback),
                   kbps(&Bytes::responses), kbps(&Bytes::fec)};
    rates.headers = total_kbps() - rates.sources - rates.ambience - rates.talkback -
                    rates.responses - rates.fec;
    return rates;
  }

 private:
  struct Mark {
    double time = 0;
    Bytes bytes;
  };

  double kbps(std::uint64_t Bytes::* kind) const {
    if (marks_.empty() || marks_.back().time == marks_.front().time) return 0;
    return static_cast<double>(marks_.back().bytes.*kind - marks_.front().bytes.*kind) / 125 /
           (marks_.back().time - marks_.front().time);
  }

  std::deque<Mark> marks_;
};

}  // namespace roomwire
