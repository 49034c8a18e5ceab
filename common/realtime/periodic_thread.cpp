#include "realtime/periodic_thread.hpp"

namespace roomwire {

void PeriodicThread::start(std::chrono::nanoseconds interval, std::function<void()> task) {
  thread_ = std::thread([this, interval, task = std::move(task)] {
    try {
      while (!wake_.wait_for(interval)) task();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      failure_ = std::current_exception();
    }
  });
}

bool PeriodicThread::stop() {
  if (!thread_.joinable()) return false;
  stopping_.request_stop();
  wake_.post();
  thread_.join();
  return true;
}

std::exception_ptr PeriodicThread::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

}  // namespace roomwire
