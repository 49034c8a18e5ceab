#pragma once

#include <future>
#include <thread>

#include "control/desk.hpp"
#include "field/learn/room_learning.hpp"

namespace roomwire {

/// Runs an encoder's learning on a thread that gives way to all else, and offers its buttons.
class LearningThread {
 public:
  /// `learning` is connected to its link. Banks are saved beside `room_file`, or in the state
  /// folder if nothing can be written there.
  LearningThread(RoomLearning& learning, Scene scene, std::filesystem::path room_file, Desk& desk);

  LearningStats stats() const;

 private:
  void run(const std::stop_token& stop);
  void offer_buttons(Desk& desk);
  void offer_learn(Desk& desk);
  void require_running() const;
  ButtonStatus reset_status() const;
  ButtonStatus save_bank() const;
  std::filesystem::path bank_folder() const;

  RoomLearning& learning_;
  Scene scene_;
  std::filesystem::path room_file_;
  std::string soloist_;
  std::optional<Desk::Clock::time_point> reset_at_;
  ButtonStatus saved_;
  std::future<ButtonStatus> saving_;

  mutable std::mutex mutex_;
  std::string failure_;
  std::jthread thread_;
};

}  // namespace roomwire
