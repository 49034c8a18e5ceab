#include "control/osc_api.hpp"

#include <spdlog/spdlog.h>

#include "files/text.hpp"

namespace roomwire {
namespace {

using Cause = Refusal::Cause;
using Values = std::map<std::string, OscArgument>;

constexpr std::size_t kLargestDatagram = 8192;
/// A console says nothing between press and release, so this is long enough for a few sentences.
constexpr auto kOscTalkbackHold = std::chrono::seconds(15);

Values strip_values(const DeskView& desk) {
  Values values;
  for (const GroupView& group : desk.groups) {
    for (const StripView& strip : group.strips) {
      values[strip.address + "/gain"] = static_cast<float>(strip.gain_db);
      values[strip.address + "/mute"] = static_cast<int>(strip.mute);
      values[strip.address + "/solo"] = static_cast<int>(strip.solo);
    }
  }
  return values;
}

Values all_values(const DeskView& desk) {
  Values values = strip_values(desk);
  values[std::string(Mixer::kMasterMute)] = static_cast<int>(desk.master_mute);
  for (const DeskView::ButtonView& button : desk.buttons) {
    const std::string address = "/" + std::string(name_of(button.button));
    values[address] = static_cast<int>(button.status.on);
    values[address + "/status"] = button.status.line;
  }
  return values;
}

bool is_pattern(const std::string& address) {
  return address.find_first_of("*?[{") != std::string::npos;
}

Values reached(Values values, const std::string& address) {
  const std::string exact = canonical_address(address);
  std::erase_if(values, [&](const auto& value) {
    return value.first != exact && !osc_matches(address, value.first);
  });
  if (values.empty()) throw Refusal(Cause::kUnknown, "this node has no such control");
  return values;
}

std::string refusal_of(const std::string& address, const Refusal& refusal) {
  spdlog::warn("OSC control {} is refused: {}", in_quotes(address), refusal.what());
  return encode_osc("/refused", {address, std::string(refusal.what())});
}

}  // namespace

std::vector<std::string> OscApi::receive(std::string_view datagram, Desk::Clock::time_point now) {
  if (datagram.size() > kLargestDatagram) {
    return {refusal_of(
        "", {Cause::kTooLarge, fmt::format("the datagram is over {} bytes", kLargestDatagram)})};
  }
  const auto messages = parse_osc(datagram);
  if (!messages) return {refusal_of("", {Cause::kMalformed, "the datagram is not OSC"})};
  std::vector<std::string> replies;
  for (const OscMessage& message : *messages) {
    // A console that echoes what it gets must not start an endless exchange.
    if (message.address == "/refused") continue;
    try {
      limit_.take(now);
      obey(message, replies);
    } catch (const Refusal& refusal) {
      replies.push_back(refusal_of(message.address, refusal));
      if (refusal.cause() == Cause::kTooFrequent) break;
    }
  }
  return replies;
}

void OscApi::obey(const OscMessage& message, std::vector<std::string>& replies) {
  const std::string& address = message.address;
  const std::optional<Button> button = button_at(address);
  const bool is_action = button && !is_switch(*button);
  if (message.numbers.size() > 1) throw Refusal(Cause::kMalformed, "a control takes one value");
  if (message.numbers.empty()) {
    if (is_action) return desk_.set({{address, true}}, {}, Desk::Patience::kBrief);
    for (const auto& [found, value] : reached(all_values(desk_.view()), address)) {
      replies.push_back(encode_osc(found, {value}));
    }
    return;
  }
  // A console's button sends 0 as it comes up again.
  if (is_action && message.numbers[0] == 0) return;
  const auto change_of = [&](const std::string& control) -> Change {
    if (!message.texts[0].empty()) return {control, message.texts[0]};
    // A console's fader may end at -144, -193 or minus infinity.
    const bool is_fader = control.ends_with("/gain");
    return {control, is_fader ? std::max(message.numbers[0], kFaderOffDb) : message.numbers[0]};
  };
  if (!is_pattern(address)) {
    return desk_.set({change_of(address)}, kOscTalkbackHold, Desk::Patience::kBrief);
  }
  std::vector<Change> changes;
  for (const auto& [found, old] : reached(strip_values(desk_.view()), address)) {
    changes.push_back(change_of(found));
  }
  desk_.set(std::move(changes));
}

std::vector<std::string> OscApi::news() {
  Values values = all_values(desk_.view());
  std::vector<std::string> datagrams;
  for (const auto& [address, value] : values) {
    const auto told = told_.find(address);
    if (told == told_.end() || told->second != value) {
      datagrams.push_back(encode_osc(address, {value}));
    }
  }
  told_ = std::move(values);
  return datagrams;
}

}  // namespace roomwire
