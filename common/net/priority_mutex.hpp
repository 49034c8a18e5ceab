#pragma once

#include <pthread.h>

#include <atomic>
#include <thread>

namespace roomwire {

/// A mutex whose holder inherits the priority of whoever waits for it. A real-time thread can
/// share it with the statistics, since a busy machine cannot keep the holder from letting go.
class PriorityMutex {
 public:
  PriorityMutex() {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&mutex_, &attributes);
    pthread_mutexattr_destroy(&attributes);
  }
  ~PriorityMutex() { pthread_mutex_destroy(&mutex_); }
  PriorityMutex(const PriorityMutex&) = delete;
  PriorityMutex& operator=(const PriorityMutex&) = delete;

  void lock() {
    pthread_mutex_lock(&mutex_);
    holder_ = std::this_thread::get_id();
  }
  void unlock() {
    holder_ = std::thread::id();
    pthread_mutex_unlock(&mutex_);
  }
  /// For ROOMWIRE_ASSERT.
  bool is_held_here() const { return holder_.load() == std::this_thread::get_id(); }

 private:
  pthread_mutex_t mutex_{};
  std::atomic<std::thread::id> holder_{};
};

}  // namespace roomwire
