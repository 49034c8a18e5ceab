#include "realtime/retried_save.hpp"

#include <utility>

namespace roomwire {

RetriedSave::~RetriedSave() {
  thread_.stop();
  attempt();
}

void RetriedSave::soon(Save save) {
  constexpr std::chrono::milliseconds kInterval{250};
  const std::scoped_lock lock(mutex_);
  unsaved_ = std::move(save);
  if (!std::exchange(started_, true)) thread_.start(kInterval, [this] { attempt(); });
}

void RetriedSave::now(Save save) {
  soon(std::move(save));
  attempt();
}

std::string RetriedSave::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void RetriedSave::attempt() {
  const std::scoped_lock one_at_a_time(saving_);
  std::unique_lock lock(mutex_);
  Save save = std::exchange(unsaved_, nullptr);
  if (!save) return;
  lock.unlock();
  try {
    save();
    lock.lock();
    failure_.clear();
  } catch (const std::exception& error) {
    lock.lock();
    failure_ = error.what();
    if (!unsaved_) unsaved_ = std::move(save);
  }
}

}  // namespace roomwire
