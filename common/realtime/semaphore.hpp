#pragma once

#include <semaphore.h>

#include <chrono>

namespace roomwire {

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
