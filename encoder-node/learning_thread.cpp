#include "encoder-node/learning_thread.hpp"

#include <fmt/core.h>
#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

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

void LearningThread::offer_buttons(Desk& desk) {
  desk.offer_switch(
      Button::kFreeze, [this](bool on) { learning_.freeze(on); },
      [this] { return ButtonStatus{learning_.frozen()}; });
  desk.offer_action(
      Button::kResetLearning, [this](const std::string& /*player*/) { learning_.reset(); },
      [this] { return ButtonStatus{learning_.resetting()}; });
  desk.offer_action(
      Button::kSaveBank, [this](const std::string& /*player*/) { save_bank(); },
      [this] { return ButtonStatus{.line = saved_}; });
  desk.offer_action(
      Button::kLearn,
      [this](const std::string& player) {
        const auto source = std::ranges::find(scene_.sources, player, &Source::name);
        if (source == scene_.sources.end()) {
          throw std::runtime_error(fmt::format("there is no source {}", in_quotes(player)));
        }
        learning_.learn_player(source - scene_.sources.begin());
        soloist_ = player;
      },
      [this] {
        const RoomLearning::Solo solo = learning_.solo();
        return ButtonStatus{
            solo.running, solo.line.empty() ? "" : in_quotes(soloist_) + ": " + solo.line,
            solo.failed, solo.running ? std::optional(solo.progress) : std::nullopt};
      });
}

void LearningThread::save_bank() {
  std::filesystem::path folder;
  for (int number = 1; number == 1 || std::filesystem::exists(folder); ++number) {
    folder =
        room_file_.parent_path() / fmt::format("{}-learned-{}", room_file_.stem().string(), number);
  }
  save_as_bank(learning_.responses(), scene_, folder / "positions.csv");
  saved_ = "saved as " + folder.string();
}

}  // namespace roomwire
