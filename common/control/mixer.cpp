#include "control/mixer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "control/refusal.hpp"
#include "dsp/signal.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

using Kind = StripView::Kind;
using Silencer = StripView::Silencer;
using Side = StripGroup::Side;

struct Declared {
  std::string address;
  Kind kind;
  std::string name;
  StripDefault level;
};

std::vector<Declared> declared(const StripGroup& group) {
  const bool played = group.side == Side::kPlay;
  const std::string root = played ? "/play/" + address_part(group.room) : "/send";
  std::vector<Declared> strips;
  if (played) strips.push_back({root, Kind::kRoom, group.room, group.level});
  for (const auto& [name, level] : group.sources) {
    strips.push_back({root + "/source/" + address_part(name), Kind::kSource, name, level});
  }
  if (group.ambience) {
    strips.push_back({root + "/ambience", Kind::kAmbience, "ambience", *group.ambience});
  }
  return strips;
}

float linear_gain(const StripView& strip) {
  return strip.is_shut() ? 0 : static_cast<float>(gain_from_decibels(strip.gain_db));
}

double decibels_of(const Change& change) {
  const double* gain_db = std::get_if<double>(&change.value);
  if (gain_db == nullptr) {
    throw Refusal(Refusal::Cause::kMalformed, change.address + " takes a number of decibels");
  }
  if (!(*gain_db >= kFaderOffDb && *gain_db <= kFaderTopDb)) {
    throw Refusal(Refusal::Cause::kOutOfRange,
                  fmt::format("{} takes {} (off) to {} dB, not {}", change.address, kFaderOffDb,
                              kFaderTopDb, *gain_db));
  }
  return *gain_db;
}

}  // namespace

bool on_or_off(const Change& change) {
  if (const bool* on = std::get_if<bool>(&change.value)) return *on;
  const double* number = std::get_if<double>(&change.value);
  if (number != nullptr && (*number == 0 || *number == 1)) return *number == 1;
  throw Refusal(number != nullptr ? Refusal::Cause::kOutOfRange : Refusal::Cause::kMalformed,
                change.address + " takes true or false, or 1 or 0");
}

bool Mixer::declare(const StripGroup& group) {
  const auto known = std::ranges::find_if(groups_, [&](const StripGroup& other) {
    return other.side == group.side && other.room == group.room;
  });
  if (known != groups_.end()) {
    *known = group;
  } else {
    groups_.insert(group.side == Side::kSend ? groups_.begin() : groups_.end(), group);
  }
  bool undone = false;
  for (const Declared& strip : declared(group)) {
    const auto found = state_.strips.find(strip.address);
    if (found == state_.strips.end()) continue;
    Moves& moves = found->second;
    undone = undone || moves.from != strip.level;
    if (moves.from.gain_db != strip.level.gain_db) moves.gain_db.reset();
    if (moves.from.mute != strip.level.mute) moves.mute.reset();
    moves.from = strip.level;
  }
  return undone;
}

void Mixer::set(std::span<const Change> changes) {
  State changed = state_;
  for (const Change& change : changes) apply(change, changed);
  state_ = std::move(changed);
}

void Mixer::apply(const Change& change, State& state) const {
  if (change.address == kMasterMute) {
    state.master_mute = on_or_off(change);
    return;
  }
  const std::size_t slash = change.address.rfind('/');
  const std::string address = change.address.substr(0, slash);
  const std::string control = change.address.substr(slash + 1);
  for (const StripGroup& group : groups_) {
    const std::vector<Declared> strips = declared(group);
    const auto strip = std::ranges::find(strips, address, &Declared::address);
    if (strip == strips.end()) continue;
    Moves& moves = state.strips[address];
    moves.from = strip->level;
    if (control == "gain") {
      moves.gain_db = decibels_of(change);
    } else if (control == "mute") {
      moves.mute = on_or_off(change);
    } else if (control == "solo") {
      moves.solo = on_or_off(change);
    } else {
      break;
    }
    return;
  }
  throw Refusal(Refusal::Cause::kUnknown,
                fmt::format("this node has no control {}; GET /desk lists those that it has",
                            in_quotes(change.address)));
}

std::vector<StripView> Mixer::strips_of(const StripGroup& group) const {
  std::vector<StripView> strips;
  for (const Declared& strip : declared(group)) {
    const auto found = state_.strips.find(strip.address);
    const Moves moves = found != state_.strips.end() ? found->second : Moves{};
    strips.push_back({.address = strip.address,
                      .kind = strip.kind,
                      .name = strip.name,
                      .gain_db = moves.gain_db.value_or(strip.level.gain_db),
                      .default_gain_db = strip.level.gain_db,
                      .mute = moves.mute.value_or(strip.level.mute),
                      .solo = moves.solo});
  }
  return strips;
}

bool Mixer::has_solo(Side side) const {
  return std::ranges::any_of(groups_, [&](const StripGroup& group) {
    return group.side == side && std::ranges::any_of(strips_of(group), &StripView::solo);
  });
}

GroupView Mixer::view_of(const StripGroup& group, bool side_has_solo) const {
  std::vector<StripView> strips = strips_of(group);
  const StripView room = group.side == Side::kPlay ? strips.front() : StripView{};
  const bool solo_inside = std::ranges::any_of(
      strips, [](const StripView& strip) { return strip.kind != Kind::kRoom && strip.solo; });
  const bool source_shut = std::ranges::any_of(strips, [](const StripView& strip) {
    return strip.kind == Kind::kSource && strip.is_shut();
  });
  const auto silencer = [&](const StripView& strip) {
    if (state_.master_mute) return Silencer::kMaster;
    const bool is_room = strip.kind == Kind::kRoom;
    if (!is_room && room.is_shut()) return Silencer::kRoom;
    const bool in_solo = strip.solo || (is_room ? solo_inside : room.solo && !solo_inside);
    if (side_has_solo && !in_solo) return Silencer::kSolo;
    const bool leaks = strip.kind == Kind::kAmbience && source_shut && !strip.solo;
    return leaks ? Silencer::kSources : Silencer::kNothing;
  };
  for (StripView& strip : strips) strip.silenced_by = silencer(strip);
  return {group.side, group.room, std::move(strips)};
}

GroupGains Mixer::gains(const StripGroup& group) const {
  GroupGains gains{.room = state_.master_mute ? 0.0F : 1.0F, .master_mute = state_.master_mute};
  for (const StripView& strip : view_of(group, has_solo(group.side)).strips) {
    const float gain =
        strip.silenced_by == Silencer::kNothing ? gains.room * linear_gain(strip) : 0;
    if (strip.kind == Kind::kRoom) gains.room *= linear_gain(strip);
    if (strip.kind == Kind::kSource) gains.sources.push_back(gain);
    if (strip.kind == Kind::kAmbience) gains.ambience = gain;
  }
  return gains;
}

std::vector<GroupView> Mixer::view() const {
  const bool sent_solo = has_solo(Side::kSend);
  const bool played_solo = has_solo(Side::kPlay);
  std::vector<GroupView> groups;
  for (const StripGroup& group : groups_) {
    groups.push_back(view_of(group, group.side == Side::kSend ? sent_solo : played_solo));
  }
  return groups;
}

}  // namespace roomwire
