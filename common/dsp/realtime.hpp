#pragma once

#include <semaphore.h>

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace roomwire {

/// How an engine is driven.
struct Pace {
  /// Frames in each call: a power of two from 16 to 4096.
  std::size_t block = 128;
  double sample_rate = 48000;
  /// A sound card sets the deadline, so late background work is skipped and counted. Otherwise it
  /// is waited for, and the result is the same on every run.
  bool deadline = false;
  /// The most frames that the sound card asks for back to back, if that is more than a block.
  std::size_t burst = 0;
  /// The audio thread's SCHED_FIFO priority, or 0. Workers ask for a little less.
  int priority = 0;
};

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

/// Wakes a worker. post() never blocks, so the audio thread may call it.
class Semaphore {
 public:
  Semaphore();
  ~Semaphore();
  Semaphore(const Semaphore&) = delete;
  Semaphore& operator=(const Semaphore&) = delete;

  void post();
  void wait();
  /// False if the time ran out first.
  bool wait_for(std::chrono::nanoseconds patience);

 private:
  sem_t semaphore_{};  // libstdc++ 12's std::counting_semaphore can miss a wake-up.
};

}  // namespace roomwire
