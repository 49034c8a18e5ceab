#include "control/button_panel.hpp"

#include <spdlog/spdlog.h>

#include "files/text.hpp"

namespace roomwire {

void ButtonPanel::offer(Button button, Handle handle, ReadStatus status) {
  offers_[button].push_back({std::move(handle), std::move(status)});
}

void ButtonPanel::press(const Press& press, Clock::time_point now) {
  if (is_switch(press.button)) {
    set_switch(press);
  } else {
    for (const Offer& offer : offers_.at(press.button)) offer.handle(press);
    std::erase_if(running_, [&](const Press& run) { return run.button == press.button; });
    running_.push_back(press);
    spdlog::info("desk: {}{}", name_of(press.button),
                 press.player.empty() ? "" : " " + in_quotes(press.player));
  }
  if (press.button == Button::kTalkback) {
    talkback_until_ = press.on ? std::optional(now + press.hold) : std::nullopt;
  }
}

void ButtonPanel::set_switch(const Press& press) {
  std::vector<const Offer*> changed;
  try {
    for (const Offer& offer : offers_.at(press.button)) {
      // Off also clears a failure.
      if (const ButtonStatus was = offer.status(); was.on == press.on && !was.failed) continue;
      offer.handle(press);
      changed.push_back(&offer);
    }
  } catch (const std::exception&) {
    for (const Offer* offer : changed) offer->handle({press.button, !press.on});
    throw;
  }
  if (!changed.empty()) spdlog::info("desk: {} {}", name_of(press.button), press.on ? "on" : "off");
}

std::vector<ButtonPanel::Press> ButtonPanel::follow(Clock::time_point now) {
  if (talkback_until_ && now >= *talkback_until_) press({Button::kTalkback, false}, now);
  std::vector<Press> succeeded;
  std::erase_if(running_, [&](const Press& run) {
    const ButtonStatus state = status(run.button);
    if (!state.on && !state.failed) succeeded.push_back(run);
    return !state.on;
  });
  return succeeded;
}

ButtonStatus ButtonPanel::status(Button button) const {
  ButtonStatus all;
  for (const Offer& offer : offers_.at(button)) {
    const ButtonStatus one = offer.status();
    all.on = all.on || one.on;
    all.failed = all.failed || one.failed;
    if (one.progress) all.progress = one.progress;
    if (all.line.find(one.line) != std::string::npos) continue;
    all.line += (all.line.empty() ? "" : "; ") + one.line;
  }
  return all;
}

std::map<Button, ButtonStatus> ButtonPanel::statuses() const {
  std::map<Button, ButtonStatus> all;
  for (const auto& [button, offers] : offers_) all[button] = status(button);
  return all;
}

}  // namespace roomwire
