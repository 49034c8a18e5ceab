#pragma once

#include <chrono>
#include <map>
#include <vector>

#include "control/buttons.hpp"

namespace roomwire {

/// The buttons that the pipelines offer. Main thread only.
class ButtonPanel {
 public:
  using Clock = std::chrono::steady_clock;

  struct Press {
    Button button = Button::kRecord;
    bool on = true;
    std::string player;
    /// For talkback.
    Clock::duration hold{};
  };
  using Handle = std::function<void(const Press&)>;

  void offer(Button button, Handle handle, ReadStatus status);
  /// Throws what a pipeline has refused it with.
  void press(const Press& press, Clock::time_point now);
  /// Shuts talkback if it is no longer held. Returns the actions that have just ended well.
  std::vector<Press> follow(Clock::time_point now);
  std::map<Button, ButtonStatus> statuses() const;

 private:
  struct Offer {
    Handle handle;
    ReadStatus status;
  };

  ButtonStatus status(Button button) const;
  void set_switch(const Press& press);

  std::map<Button, std::vector<Offer>> offers_;
  std::vector<Press> running_;
  std::optional<Clock::time_point> talkback_until_;
};

}  // namespace roomwire
