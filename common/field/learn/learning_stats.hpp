#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace roomwire {

enum class LearningState {
  kOff,
  kFrozen,
  /// There is too little fresh sound to learn from, or it is one held note, or echo.
  kListening,
  /// The responses in use explain the room.
  kSettled,
  kFitting,
  /// A candidate waits for sound that it was not fitted to.
  kTrying,
  /// Better responses are on their way to the decoders.
  kSending,
};

constexpr std::string_view name_of(LearningState state) {
  switch (state) {
    case LearningState::kOff:
      return "off";
    case LearningState::kFrozen:
      return "frozen";
    case LearningState::kListening:
      return "listening";
    case LearningState::kSettled:
      return "settled";
    case LearningState::kFitting:
      return "fitting";
    case LearningState::kTrying:
      return "trying";
    case LearningState::kSending:
      break;
  }
  return "sending";
}

struct LearningStats {
  LearningState state = LearningState::kOff;
  /// Of the responses in use. The bank's own are 0.
  std::uint32_t version = 0;
  /// Candidates that were tried, and those that proved better.
  std::uint64_t trials = 0;
  std::uint64_t adopted = 0;
  /// On the fresh sound of the last trial: the fit of the responses then in use, and the
  /// candidate's.
  std::optional<double> present_db;
  std::optional<double> candidate_db;
  /// Why learning has stopped, or what was learned cannot be stored; empty if all is well.
  std::string failure;
};

}  // namespace roomwire
