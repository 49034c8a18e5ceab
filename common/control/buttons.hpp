#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace roomwire {

/// Switches, which are on or off, and then actions, which are started.
enum class Button {
  kRecord,
  kFreeze,    ///< Learning. It is set again at the next start.
  kTalkback,  ///< Held open: the desk shuts it when its holder goes away.
  kLearn,     ///< One named player.
  kResetLearning,
  kSaveBank,
  kSoundCheck,
  kCancelLearn,
};

inline bool is_switch(Button button) {
  return button <= Button::kTalkback;
}

/// Its address without the slash: "record", "sound_check".
std::string_view name_of(Button button);
std::optional<Button> button_at(std::string_view address);

struct ButtonStatus {
  /// A switch is on. An action is running, from the moment that it is started.
  bool on = false;
  /// For the user: "listening to 'violin', 12 s to go", "saved as learned.wav".
  std::string line;
  /// The last run came to nothing, and `line` says why.
  bool failed = false;
  /// From 0 to 1, while an action runs.
  std::optional<double> progress;
};

// These run on the main thread, and should return quickly. To refuse, throw any std::exception:
// its message is shown to the user.
using SetSwitch = std::function<void(bool on)>;
/// `player` is empty but for Button::kLearn, where it names a source of the room that is sent.
using StartAction = std::function<void(const std::string& player)>;
using ReadStatus = std::function<ButtonStatus()>;

}  // namespace roomwire
