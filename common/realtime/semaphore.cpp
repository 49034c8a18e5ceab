#include "realtime/semaphore.hpp"

#include <cerrno>
#include <ctime>

namespace roomwire {

Semaphore::Semaphore() {
  sem_init(&semaphore_, 1, 0);  // It also works between processes, in shared memory.
}

Semaphore::~Semaphore() {
  sem_destroy(&semaphore_);
}

void Semaphore::post() {
  sem_post(&semaphore_);
}

void Semaphore::wait() {
  while (sem_wait(&semaphore_) != 0 && errno == EINTR) {
  }
}

bool Semaphore::wait_for(std::chrono::nanoseconds patience) {
  const auto until = std::chrono::steady_clock::now().time_since_epoch() + patience;
  const timespec limit{until / std::chrono::seconds(1), (until % std::chrono::seconds(1)).count()};
  while (sem_clockwait(&semaphore_, CLOCK_MONOTONIC, &limit) != 0) {
    if (errno != EINTR) return false;
  }
  return true;
}

}  // namespace roomwire
