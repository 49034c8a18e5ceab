#include "control/desk.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <future>
#include <list>
#include <mutex>
#include <random>

#include "control/button_panel.hpp"
#include "control/desk_file.hpp"
#include "control/refusal.hpp"
#include "files/text.hpp"
#include "realtime/retried_save.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Press = ButtonPanel::Press;
using Cause = Refusal::Cause;

/// How long a press waits for the main thread to take it up.
constexpr auto kPressPatience = 1500ms;
constexpr auto kBriefPatience = 100ms;
/// And then for its answer, which a slow disk can hold up.
constexpr auto kAnswerPatience = 2s;

constexpr std::string_view kGuideStep = "guide/";
constexpr std::size_t kLongestGuideStep = 32;
constexpr std::size_t kMostDone = 1024;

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

  void declare(const StripGroup& group) {
    const std::scoped_lock lock(mutex_);
    if (mixer_.declare(group)) note_change();
    hand_out_gains();
  }

  Following follow(StripGroup group, TakeGains take) {
    const std::scoped_lock lock(mutex_);
    take(mixer_.gains(group));
    const auto follower = followers_.emplace(followers_.end(), std::move(group), std::move(take));
    return {nullptr, [this, follower](void* /*nothing*/) {
              const std::scoped_lock unfollowing(mutex_);
              followers_.erase(follower);
            }};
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
  }

  void set(std::vector<Change> changes, Clock::duration hold, Patience patience) {
    for (Change& change : changes) change.address = canonical_address(change.address);
    const auto stands_alone = [](const Change& change) {
      return button_at(change.address) || change.address.starts_with("/guide/");
    };
    if (changes.size() > 1 && std::ranges::any_of(changes, stands_alone)) {
      throw Refusal(Cause::kMalformed, "a button must be the only control in its request");
    }
    if (changes.empty()) throw Refusal(Cause::kMalformed, "the request names no control");
    if (const auto button = button_at(changes[0].address))
      return press(*button, changes[0], hold, patience);
    const std::scoped_lock lock(mutex_);
    if (changes[0].address == kCloseGuide) {
      memory_.guide_closed = on_or_off(changes[0]);
    } else if (changes[0].address == kPassGuideStep) {
      pass_guide_step(changes[0]);
    } else {
      mixer_.set(changes);
      hand_out_gains();
    }
    note_change();
  }

  DeskView view() const {
    const std::scoped_lock lock(mutex_);
    DeskView view{.revision = revision_,
                  .run = run_,
                  .master_mute = mixer_.state().master_mute,
                  .groups = mixer_.view(),
                  .guide_closed = memory_.guide_closed,
                  .save_failure = saving_.failure()};
    for (const std::string& name : memory_.done) {
      if (name.starts_with(kGuideStep)) view.guide_passed.push_back(name.substr(kGuideStep.size()));
    }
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

  /// These four, under the mutex.
  void hand_out_gains() const {
    for (const auto& [group, take] : followers_) take(mixer_.gains(group));
  }

  void forget_done(std::string_view start) {
    std::erase_if(memory_.done, [&](const std::string& name) { return name.starts_with(start); });
  }

  void pass_guide_step(const Change& change) {
    const auto* step = std::get_if<std::string>(&change.value);
    if (step == nullptr && !on_or_off(change)) return forget_done(kGuideStep);
    if (step == nullptr || step->size() > kLongestGuideStep || memory_.done.size() > kMostDone) {
      throw Refusal(Cause::kMalformed, change.address + " takes the name of a step, or false");
    }
    memory_.done.insert(std::string(kGuideStep) + address_part(*step));
  }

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

  void press(Button button, const Change& change, Clock::duration hold, Patience patience) {
    std::unique_lock lock(mutex_);
    Press press = press_of(button, change);
    press.hold = hold;
    const std::uint64_t number = ++presses_;
    auto answer = waiting_.emplace_back(Waiting{press, number}).answer.get_future();
    lock.unlock();
    if (patience == Patience::kBrief) {
      if (answer.wait_for(kBriefPatience) == std::future_status::timeout) return;
    } else if (answer.wait_for(kPressPatience) == std::future_status::timeout) {
      lock.lock();
      if (waiting_.remove_if([&](const Waiting& other) { return other.number == number; }) > 0) {
        throw Refusal(Cause::kBusy, "the node is busy; try again");
      }
      lock.unlock();
      if (answer.wait_for(kAnswerPatience) == std::future_status::timeout) {
        throw Refusal(Cause::kBusy, "the node is still at it; its disk may be slow");
      }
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
      if (run.button == Button::kResetLearning) forget_done("learn/");
      memory_.done.insert(done_name(run.button, run.player));
      note_change();
    }
  }

  /// Under the mutex.
  void note_change() {
    ++revision_;
    if (file_.empty()) return;
    memory_.mixer = mixer_.state();
    saving_.soon([file = file_, memory = memory_] { write_desk_file(file, memory); });
  }

  const std::filesystem::path file_;
  const std::uint32_t run_ = std::random_device()();

  // The main thread's.
  ButtonPanel panel_;

  // Under the mutex.
  mutable std::mutex mutex_;
  DeskMemory memory_;
  Mixer mixer_;
  std::map<Button, ButtonStatus> statuses_;
  std::list<Waiting> waiting_;
  std::uint64_t presses_ = 0;
  std::uint64_t revision_ = 0;
  std::list<std::pair<StripGroup, TakeGains>> followers_;
  RetriedSave saving_;
};

Desk::Desk(std::filesystem::path file) : state_(std::make_unique<State>(std::move(file))) {}

Desk::~Desk() = default;

void Desk::declare(const StripGroup& group) {
  state_->declare(group);
}

GroupGains Desk::gains(const StripGroup& group) const {
  return state_->gains(group);
}

Desk::Following Desk::follow(StripGroup group, TakeGains take) {
  return state_->follow(std::move(group), std::move(take));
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

void Desk::set(std::vector<Change> changes, Clock::duration hold, Patience patience) {
  state_->set(std::move(changes), hold, patience);
}

DeskView Desk::view() const {
  return state_->view();
}

}  // namespace roomwire
