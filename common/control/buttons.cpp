#include "control/buttons.hpp"

#include <algorithm>
#include <array>

namespace roomwire {
namespace {

constexpr std::array<std::string_view, 8> kNames{"record",      "freeze",         "talkback",
                                                 "learn",       "reset_learning", "save_bank",
                                                 "sound_check", "cancel_learn"};

}  // namespace

std::string_view name_of(Button button) {
  return kNames.at(static_cast<std::size_t>(button));
}

std::optional<Button> button_at(std::string_view address) {
  if (!address.starts_with('/')) return std::nullopt;
  const auto* name = std::ranges::find(kNames, address.substr(1));
  if (name == kNames.end()) return std::nullopt;
  return static_cast<Button>(name - kNames.begin());
}

}  // namespace roomwire
