#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>

namespace roomwire {

/// Remembers which of a sender's latest datagrams have come.
class ReplayWindow {
 public:
  static constexpr std::uint64_t kSize = 16384;

  /// False if it has come before, or is too old to tell.
  bool admit(std::uint64_t counter) {
    if (counter > highest_) {
      const std::uint64_t skipped = std::min(counter - highest_, kSize);
      for (std::uint64_t back = 0; back < skipped; ++back) seen_.reset((counter - back) % kSize);
      highest_ = counter;
    }
    if (highest_ - counter >= kSize || has(counter)) return false;
    seen_.set(counter % kSize);
    return true;
  }

  bool has(std::uint64_t counter) const {
    return counter <= highest_ && highest_ - counter < kSize && seen_.test(counter % kSize);
  }
  std::uint64_t highest() const { return highest_; }

 private:
  std::bitset<kSize> seen_;
  std::uint64_t highest_ = 0;
};

}  // namespace roomwire
