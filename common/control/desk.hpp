#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "control/buttons.hpp"
#include "control/mixer.hpp"

namespace roomwire {

/// A desk at one moment.
struct DeskView {
  struct ButtonView {
    Button button = Button::kRecord;
    ButtonStatus status;
    /// An action has once run to a good end.
    bool done = false;
  };

  /// Rises with each change that is accepted, so that a client can tell an old view from a new.
  std::uint64_t revision = 0;
  /// Differs from one start of the node to the next, where the revisions begin again.
  std::uint32_t run = 0;
  bool master_mute = false;
  std::vector<GroupView> groups;
  /// Those that the node offers.
  std::vector<ButtonView> buttons;
  /// The sources that Button::kLearn has learned.
  std::vector<std::string> learned;
  bool guide_closed = false;
  /// The steps of the guide that the user has gone past.
  std::vector<std::string> guide_passed;
  /// Why the desk's file cannot be written just now; else empty.
  std::string save_failure;
};

/// The controls of a node, between its pipelines and whoever works them. It knows no sockets and
/// no sound. Any thread but the audio thread may call it, unless a method says otherwise.
class Desk {
 public:
  using Clock = std::chrono::steady_clock;

  static constexpr std::string_view kCloseGuide = "/guide/closed";
  static constexpr std::string_view kPassGuideStep = "/guide/passed";

  /// It is called with the desk locked, so it may only store to atomics.
  using TakeGains = std::function<void(const GroupGains&)>;
  /// The calls end with it. It must not outlive the desk.
  using Following = std::shared_ptr<void>;

  /// How long a press is waited for, and what becomes of it then.
  enum class Patience {
    /// 1.5 s, and then it is withdrawn.
    kLong,
    /// For a caller whose next message may be a mute. The press is still carried out.
    kBrief
  };

  /// Takes up what `file` keeps, and keeps its changes there. With no file, it keeps nothing.
  explicit Desk(std::filesystem::path file = {});
  ~Desk();

  // For pipelines.

  /// Adds a group, or replaces the one of its side and room: for a new stream, and at a reload.
  /// A strip keeps what the user has set, by its name, except where its default has changed.
  void declare(const StripGroup& group);
  /// One gain for each source of `group`, even if another has been declared in its place since.
  GroupGains gains(const StripGroup& group) const;
  /// Gives the group's gains to `take` now, and then within every call that changes them. So a mute
  /// waits for no thread, and no disk.
  [[nodiscard]] Following follow(StripGroup group, TakeGains take);
  /// Main thread. If two pipelines offer one button, it works both.
  void offer_switch(Button button, SetSwitch set, ReadStatus status);
  void offer_action(Button button, StartAction start, ReadStatus status);

  // For the node.

  /// Main thread, many times a second. Only this calls what the pipelines have offered.
  void supervise(Clock::time_point now = Clock::now());

  // For the page, the API and OSC.

  /// Any number of changes to strips, or one to a button, for which it waits on supervise().
  /// Talkback stays open for `hold`. Throws Refusal, and then nothing has changed.
  void set(std::vector<Change> changes, Clock::duration hold = std::chrono::seconds(2),
           Patience patience = Patience::kLong);
  DeskView view() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
