#include "encoder-node/learning_thread.hpp"

#include <fmt/core.h>
#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "files/cache.hpp"
#include "files/text.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {

LearningThread::LearningThread(RoomLearning& learning, Scene scene, std::filesystem::path room_file,
                               Desk& desk)
    : learning_(learning),
      scene_(std::move(scene)),
      room_file_(std::move(room_file)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {
  if (learning_.stats().state != LearningState::kOff) offer_buttons(desk);
}

void LearningThread::run(const std::stop_token& stop) {
  constexpr int kNiceness = 5;
  constexpr std::chrono::milliseconds kInterval{50};
  pthread_setname_np(pthread_self(), "learner");
  const auto self = static_cast<id_t>(gettid());
  setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + kNiceness);
  const FlushDenormals flush;
  try {
    for (std::uint32_t logged = learning_.stats().version; !stop.stop_requested();) {
      learning_.poll(stop);
      if (const auto version = learning_.stats().version;
          std::exchange(logged, version) != version) {
        spdlog::info("now using {}", version == 0
                                         ? "the bank's own responses"
                                         : fmt::format("learned responses, version {}", version));
      }
      std::this_thread::sleep_for(kInterval);
    }
  } catch (const std::exception& error) {
    const std::scoped_lock lock(mutex_);
    failure_ = error.what();
  }
}

LearningStats LearningThread::stats() const {
  LearningStats stats = learning_.stats();
  const std::scoped_lock lock(mutex_);
  if (failure_.empty()) return stats;
  stats.state = LearningState::kOff;
  stats.failure = failure_;
  return stats;
}

void LearningThread::require_running() const {
  const std::scoped_lock lock(mutex_);
  if (!failure_.empty()) throw std::runtime_error("learning has stopped: " + failure_);
}

void LearningThread::offer_buttons(Desk& desk) {
  desk.offer_switch(
      Button::kFreeze, [this](bool on) { learning_.freeze(on); },
      [this] {
        const bool frozen = learning_.frozen();
        return ButtonStatus{frozen, frozen ? "frozen: changes in the room are not followed"
                                           : "changes in the room are followed"};
      });
  desk.offer_action(
      Button::kResetLearning,
      [this](const std::string& /*player*/) {
        require_running();
        learning_.reset();
        reset_at_ = Desk::Clock::now();
      },
      [this] { return reset_status(); });
  desk.offer_action(
      Button::kSaveBank,
      [this](const std::string& /*player*/) {
        if (saving_.valid()) throw std::runtime_error("it is being saved already");
        saving_ = std::async(std::launch::async, [this] { return save_bank(); });
        saved_ = {true, "saving"};
      },
      [this] {
        if (saving_.valid() &&
            saving_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
          saved_ = saving_.get();
        }
        return saved_;
      });
  offer_learn(desk);
}

ButtonStatus LearningThread::reset_status() const {
  constexpr std::chrono::seconds kToldFor{15};
  if (learning_.resetting() && stats().state != LearningState::kOff) return {true, "forgetting"};
  const bool lately = reset_at_ && Desk::Clock::now() - *reset_at_ < kToldFor;
  return {.line = lately ? "what was learned has been forgotten" : ""};
}

void LearningThread::offer_learn(Desk& desk) {
  desk.offer_action(
      Button::kLearn,
      [this](const std::string& player) {
        const auto source = std::ranges::find(scene_.sources, player, &Source::name);
        if (source == scene_.sources.end()) {
          throw std::runtime_error(fmt::format("there is no source {}", in_quotes(player)));
        }
        require_running();
        learning_.learn_player(source - scene_.sources.begin());
        soloist_ = player;
        reset_at_.reset();
      },
      [this]() -> ButtonStatus {
        const RoomLearning::Solo solo = learning_.solo();
        if (solo.running && stats().state == LearningState::kOff) {
          return {.line = "learning has stopped: " + stats().failure, .failed = true};
        }
        // A reset has undone whatever it says.
        if (solo.line.empty() || (reset_at_ && !solo.running && !solo.failed)) return {};
        return {solo.running, in_quotes(soloist_) + ": " + solo.line, solo.failed,
                solo.running ? std::optional(solo.progress) : std::nullopt};
      });
  desk.offer_action(
      Button::kCancelLearn,
      [this](const std::string& /*player*/) {
        if (!learning_.solo().running) throw std::runtime_error("nobody is being learned");
        learning_.cancel_solo();
      },
      [] { return ButtonStatus{}; });
}

std::filesystem::path LearningThread::bank_folder() const {
  std::filesystem::path parent = std::filesystem::absolute(room_file_).parent_path();
  // A service may not write to /etc.
  if (access(parent.c_str(), W_OK) != 0 && !state_folder().empty()) {
    parent = state_folder() / "saved";
  }
  for (int number = 1;; ++number) {
    auto folder = parent / fmt::format("{}-learned-{}", room_file_.stem().string(), number);
    if (!std::filesystem::exists(folder)) return folder;
  }
}

ButtonStatus LearningThread::save_bank() const {
  try {
    const std::filesystem::path folder = bank_folder();
    save_as_bank(learning_.responses(), scene_, folder / "positions.csv");
    spdlog::info("what was learned is saved as the bank {}", folder.string());
    return {.line = "saved as " + folder.string()};
  } catch (const std::exception& error) {
    spdlog::warn("what was learned is not saved: {}", error.what());
    return {.line = fmt::format("not saved: {}", error.what()), .failed = true};
  }
}

}  // namespace roomwire
