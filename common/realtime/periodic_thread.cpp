#include "realtime/periodic_thread.hpp"

namespace roomwire {

void Routine::start(std::chrono::nanoseconds interval, std::function<void()> chore) {
  thread_ = std::thread([this, interval, chore = std::move(chore)] {
    try {
      while (!wake_.wait_for(interval)) chore();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      failure_ = std::current_exception();
    }
  });
}

bool Routine::stop() {
  if (!thread_.joinable()) return false;
  stopping_.request_stop();
  wake_.post();
  thread_.join();
  return true;
}

std::exception_ptr Routine::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

}  // namespace roomwire
