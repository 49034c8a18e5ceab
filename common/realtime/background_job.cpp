#include "realtime/background_job.hpp"

#include "realtime/audio_thread.hpp"
#include "realtime/invariant.hpp"

namespace roomwire {

BackgroundJob::BackgroundJob(const Pace& pace, std::function<void()> work, int priority)
    : waits_(!pace.deadline),
      work_(std::move(work)),
      worker_([this, priority](const std::stop_token& stop) { serve(stop, priority); }) {}

BackgroundJob::~BackgroundJob() {
  worker_.request_stop();
  wake_.post();
}

void BackgroundJob::start(std::int64_t due) {
  ROOMWIRE_ASSERT(!busy_);
  busy_ = true;
  due_ = due;
  done_ = false;
  wake_.post();
}

bool BackgroundJob::finished(std::int64_t now) {
  if (!busy_ || now < due_) return false;
  if (waits_) done_.wait(false);
  busy_ = !done_;
  return !busy_;
}

void BackgroundJob::serve(const std::stop_token& stop, int priority) {
  const FlushDenormals flush;
  if (priority > 0) request_realtime_priority(priority);
  for (wake_.wait(); !stop.stop_requested(); wake_.wait()) {
    try {
      if (!failed_) work_();
    } catch (...) {
      failure_ = std::current_exception();
      failed_ = true;
    }
    done_ = true;
    done_.notify_one();
  }
}

}  // namespace roomwire
