#include "control/desk.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <future>
#include <list>
#include <mutex>

#include "control/button_panel.hpp"
#include "control/desk_file.hpp"
#include "control/refusal.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Press = ButtonPanel::Press;
using Cause = Refusal::Cause;

/// A fader that is dragged is written once in this time.
constexpr auto kSaveInterval = 1s;
/// How long a press waits for the main thread to take it up.
constexpr auto kPressPatience = 1500ms;

std::string done_name(Button button, const std::string& player = {}) {
  return std::string(name_of(button)) + (player.empty() ? "" : "/" + address_part(player));
}

std::vector<std::string> sent_sources(const std::vector<GroupView>& groups) {
  std::vector<std::string> names;
  if (groups.empty() || groups.front().side != StripGroup::Side::kSend) return names;
  for (const StripView& strip : groups.front().strips) {
    if (strip.kind == StripView::Kind::kSource) names.push_back(strip.name);
  }
  return names;
}

}  // namespace

class Desk::State {
 public:
  explicit State(std::filesystem::path file)
      : file_(std::move(file)), memory_(read_desk_file(file_)), mixer_(memory_.mixer) {
    if (!memory_.mixer.strips.empty() || memory_.mixer.master_mute) {
      spdlog::info("the desk is as it was left, from {}", file_.string());
    }
  }
  ~State() { save(); }

  void declare(const StripGroup& group) {
    const std::scoped_lock lock(mutex_);
    if (mixer_.declare(group)) note_change();
  }

  GroupGains gains(const StripGroup& group) const {
    const std::scoped_lock lock(mutex_);
    return mixer_.gains(group);
  }

  void offer(Button button, ButtonPanel::Handle handle, ReadStatus status) {
    panel_.offer(button, std::move(handle), std::move(status));
    const std::scoped_lock lock(mutex_);
    statuses_.try_emplace(button);
    if (button == Button::kFreeze && memory_.frozen) waiting_.push_back({.press = {button}});
  }

  void supervise(Clock::time_point now) {
    std::list<Waiting> presses;
    {
      const std::scoped_lock lock(mutex_);
      presses.swap(waiting_);
    }
    for (Waiting& waiting : presses) carry_out(waiting, now);
    publish(panel_.follow(now));
    // Only now, so that the view which follows a press shows it.
    for (Waiting& waiting : presses) waiting.answer.set_value(waiting.refusal);
    if (now >= next_save_ && save()) next_save_ = now + kSaveInterval;
  }

  void set(std::vector<Change> changes, Clock::duration hold) {
    for (Change& change : changes) change.address = canonical_address(change.address);
    const auto stands_alone = [](const Change& change) {
      return button_at(change.address) || change.address == kCloseGuide;
    };
    if (changes.size() > 1 && std::ranges::any_of(changes, stands_alone)) {
      throw Refusal(Cause::kMalformed, "a button must be the only control in its request");
    }
    if (changes.empty()) throw Refusal(Cause::kMalformed, "the request names no control");
    if (const auto button = button_at(changes[0].address)) return press(*button, changes[0], hold);
    const std::scoped_lock lock(mutex_);
    if (changes[0].address == kCloseGuide) {
      memory_.guide_closed = on_or_off(changes[0]);
    } else {
      mixer_.set(changes);
    }
    note_change();
  }

  DeskView view() const {
    const std::scoped_lock lock(mutex_);
    DeskView view{.revision = revision_,
                  .master_mute = mixer_.state().master_mute,
                  .groups = mixer_.view(),
                  .guide_closed = memory_.guide_closed};
    for (const auto& [button, status] : statuses_) {
      view.buttons.push_back({button, status, memory_.done.contains(done_name(button))});
    }
    for (const std::string& name : sent_sources(view.groups)) {
      if (memory_.done.contains(done_name(Button::kLearn, name))) view.learned.push_back(name);
    }
    return view;
  }

 private:
  struct Waiting {
    Press press;
    std::uint64_t number = 0;
    std::optional<std::string> refusal;
    std::promise<std::optional<std::string>> answer;
  };

  /// Under the mutex.
  Press press_of(Button button, const Change& change) const {
    if (!statuses_.contains(button)) {
      throw Refusal(Cause::kUnknown, fmt::format("this node has no {} button", name_of(button)));
    }
    if (button != Button::kLearn) {
      const bool on = on_or_off(change);
      if (on || is_switch(button)) return {button, on};
      throw Refusal(Cause::kOutOfRange, change.address + " is started with true or 1");
    }
    const auto* player = std::get_if<std::string>(&change.value);
    if (player == nullptr) throw Refusal(Cause::kMalformed, "/learn takes the name of a source");
    if (std::ranges::count(sent_sources(mixer_.view()), *player) == 0) {
      throw Refusal(Cause::kOutOfRange, "this room has no source " + in_quotes(*player));
    }
    return {button, true, *player};
  }

  void press(Button button, const Change& change, Clock::duration hold) {
    std::unique_lock lock(mutex_);
    Press press = press_of(button, change);
    press.hold = hold;
    const std::uint64_t number = ++presses_;
    auto answer = waiting_.emplace_back(Waiting{press, number}).answer.get_future();
    lock.unlock();
    if (answer.wait_for(kPressPatience) == std::future_status::timeout) {
      lock.lock();
      if (waiting_.remove_if([&](const Waiting& other) { return other.number == number; }) > 0) {
        throw Refusal(Cause::kBusy, "the node is busy; try again");
      }
      lock.unlock();
    }
    if (const auto refusal = answer.get()) throw Refusal(Cause::kNotNow, *refusal);
  }

  void carry_out(Waiting& waiting, Clock::time_point now) {
    const Press& press = waiting.press;
    try {
      panel_.press(press, now);
    } catch (const std::exception& error) {
      waiting.refusal = error.what();
      return spdlog::info("desk: {} is refused: {}", name_of(press.button), error.what());
    }
    const std::scoped_lock lock(mutex_);
    ++revision_;
    if (press.button != Button::kFreeze) return;
    memory_.frozen = press.on;
    note_change();
  }

  void publish(const std::vector<Press>& succeeded) {
    std::map<Button, ButtonStatus> statuses = panel_.statuses();
    const std::scoped_lock lock(mutex_);
    statuses_ = std::move(statuses);
    for (const Press& run : succeeded) {
      if (run.button == Button::kResetLearning) {
        std::erase_if(memory_.done, [](const auto& name) { return name.starts_with("learn/"); });
      }
      memory_.done.insert(done_name(run.button, run.player));
      note_change();
    }
  }

  /// Under the mutex.
  void note_change() {
    ++revision_;
    unsaved_ = true;
  }

  /// True if there was something to write.
  bool save() {
    std::unique_lock lock(mutex_);
    if (!std::exchange(unsaved_, false) || file_.empty()) return false;
    memory_.mixer = mixer_.state();
    const DeskMemory memory = memory_;
    lock.unlock();
    try {
      write_desk_file(file_, memory);
      save_failed_ = false;
    } catch (const std::exception& error) {
      if (!std::exchange(save_failed_, true)) {
        spdlog::warn("the desk's settings will not survive a restart: {}", error.what());
      }
    }
    return true;
  }

  const std::filesystem::path file_;

  // The main thread's.
  ButtonPanel panel_;
  Clock::time_point next_save_;
  bool save_failed_ = false;

  // Under the mutex.
  mutable std::mutex mutex_;
  DeskMemory memory_;
  Mixer mixer_;
  std::map<Button, ButtonStatus> statuses_;
  std::list<Waiting> waiting_;
  std::uint64_t presses_ = 0;
  std::uint64_t revision_ = 0;
  bool unsaved_ = false;
};

Desk::Desk(std::filesystem::path file) : state_(std::make_unique<State>(std::move(file))) {}

Desk::~Desk() = default;

void Desk::declare(const StripGroup& group) {
  state_->declare(group);
}

GroupGains Desk::gains(const StripGroup& group) const {
  return state_->gains(group);
}

void Desk::offer_switch(Button button, SetSwitch set, ReadStatus status) {
  state_->offer(
      button, [set = std::move(set)](const Press& press) { set(press.on); }, std::move(status));
}

void Desk::offer_action(Button button, StartAction start, ReadStatus status) {
  state_->offer(
      button, [start = std::move(start)](const Press& press) { start(press.player); },
      std::move(status));
}

void Desk::supervise(Clock::time_point now) {
  state_->supervise(now);
}

void Desk::set(std::vector<Change> changes, Clock::duration hold) {
  state_->set(std::move(changes), hold);
}

DeskView Desk::view() const {
  return state_->view();
}

}  // namespace roomwire
