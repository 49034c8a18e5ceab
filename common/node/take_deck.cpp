#include "node/take_deck.hpp"

#include "files/cache.hpp"
#include "files/text.hpp"

namespace roomwire {

void TakeDeck::start(const std::filesystem::path& wanted, const StreamDescription& stream,
                     const Renderer* renderer, const Pace& pace) {
  const std::scoped_lock lock(mutex_);
  if (recording_ && recorder_.get()->stats().failure.empty()) return;
  recorder_.exchange(std::make_unique<Recorder>(wanted, stream, renderer, pace));
  file_ = recorder_.get()->file();
  recording_ = true;
  failed_.reset();
}

void TakeDeck::try_start(const std::filesystem::path& wanted, const StreamDescription& stream,
                         const Renderer* renderer, const Pace& pace) {
  try {
    start(wanted, stream, renderer, pace);
  } catch (const std::runtime_error& error) {
    const std::scoped_lock lock(mutex_);
    failed_ = {.failure = error.what()};
  }
}

void TakeDeck::stop() {
  const std::scoped_lock lock(mutex_);
  recording_ = false;
  failed_.reset();
  recorder_.exchange(nullptr);
}

void TakeDeck::add(ConstView sources, ConstView ambience, std::int64_t emitted,
                   Trajectory& trajectory, ConstView withheld) {
  if (paused_) return;
  recorder_.borrow(
      [&](Recorder& take) { take.add(sources, ambience, emitted, trajectory, withheld); });
}

std::optional<RecordingStats> TakeDeck::stats() const {
  const std::scoped_lock lock(mutex_);
  return recording_ ? recorder_.get()->stats() : failed_;
}

ButtonStatus TakeDeck::button() const {
  const std::optional<RecordingStats> take = stats();
  if (take && !take->failure.empty()) {
    return {.line = "the recording has stopped: " + take->failure, .failed = true};
  }
  const std::scoped_lock lock(mutex_);
  if (file_.empty()) return {};
  return {recording_, (recording_ ? "recording to " : "the last take is ") + file_.string()};
}

std::filesystem::path take_file(const std::filesystem::path& configured, const std::string& room) {
  if (!configured.empty()) return configured;
  return state_folder() / "takes" / (replaced(room, "/", "-") + ".wav");
}

}  // namespace roomwire
