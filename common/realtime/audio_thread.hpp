#pragma once

#include <cstdint>

namespace roomwire {

/// While one lives, this thread treats denormal numbers as zero: a dying tail would otherwise
/// cost many times the CPU.
class FlushDenormals {
 public:
  FlushDenormals();
  ~FlushDenormals();
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
  std::uint64_t saved_;
};

/// Asks for SCHED_FIFO on the calling thread, and says whether it was granted.
bool request_realtime_priority(int priority);
/// That of the calling thread, or 0.
int realtime_priority();

}  // namespace roomwire
