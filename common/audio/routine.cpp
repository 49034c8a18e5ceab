#include "audio/routine.hpp"

namespace roomwire {

Routine::Routine(std::chrono::nanoseconds interval, Chore chore)
    : thread_([this, interval, chore = std::move(chore)](const std::stop_token& cancel) {
        try {
          while (!wake_.wait_for(interval)) chore(cancel);
        } catch (...) {
          const std::lock_guard lock(mutex_);
          failure_ = std::current_exception();
        }
      }) {}

Routine::~Routine() {
  thread_.request_stop();
  wake_.post();
}

void Routine::rethrow() const {
  const std::lock_guard lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace roomwire
