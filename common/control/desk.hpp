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
  bool master_mute = false;
  std::vector<GroupView> groups;
  /// Those that the node offers.
  std::vector<ButtonView> buttons;
  /// The sources that Button::kLearn has learned.
  std::vector<std::string> learned;
  bool guide_closed = false;
};

/// The controls of a node, between its pipelines and whoever works them. It knows no sockets and
/// no sound. Any thread but the audio thread may call it, unless a method says otherwise.
class Desk {
 public:
  using Clock = std::chrono::steady_clock;

  static constexpr std::string_view kCloseGuide = "/guide/closed";

  /// Takes up what `file` keeps, and keeps its changes there. With no file, it keeps nothing.
  explicit Desk(std::filesystem::path file = {});
  ~Desk();

  // For pipelines.

  /// Adds a group, or replaces the one of its side and room: for a new stream, and at a reload.
  /// A strip keeps what the user has set, by its name, except where its default has changed.
  void declare(const StripGroup& group);
  /// One gain for each source of `group`, even if another has been declared in its place since.
  GroupGains gains(const StripGroup& group) const;
  /// Main thread. If two pipelines offer one button, it works both.
  void offer_switch(Button button, SetSwitch set, ReadStatus status);
  void offer_action(Button button, StartAction start, ReadStatus status);

  // For the node.

  /// Main thread, many times a second. Only this calls what the pipelines have offered.
  void supervise(Clock::time_point now = Clock::now());

  // For the page, the API and OSC.

  /// Any number of changes to strips, or one to a button, for which it waits on supervise().
  /// Talkback stays open for `hold`. Throws Refusal, and then nothing has changed.
  void set(std::vector<Change> changes, Clock::duration hold = std::chrono::seconds(2));
  DeskView view() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
