#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "control/address.hpp"
#include "control/strips.hpp"

namespace roomwire {

/// A strip as it stands.
struct StripView {
  enum class Kind { kRoom, kSource, kAmbience };
  /// What silences a strip that is not itself muted or shut.
  enum class Silencer { kNothing, kMaster, kRoom, kSolo, kSources };

  /// Its controls are this with "/gain", "/mute" or "/solo".
  std::string address;
  Kind kind = Kind::kSource;
  std::string name;
  double gain_db = 0;
  double default_gain_db = 0;
  bool mute = false;
  bool solo = false;
  Silencer silenced_by = Silencer::kNothing;

  bool is_shut() const { return mute || gain_db <= kFaderOffDb; }
};

struct GroupView {
  StripGroup::Side side = StripGroup::Side::kSend;
  std::string room;
  /// The room's, if it has one; the sources'; the ambience's, if there is any.
  std::vector<StripView> strips;
};

/// The faders, mutes and solos of a desk, and the gains that follow from them. Not thread-safe.
///
/// A solo silences the other strips of its side: what is sent, or all that is played. Ambience
/// holds traces of its sources, so it is silent while one of them is shut or soloed, unless it is
/// soloed itself.
class Mixer {
 public:
  /// What the user has made of one strip.
  struct Moves {
    std::optional<double> gain_db;
    std::optional<bool> mute;
    bool solo = false;
    /// The default that they were made from. Where that changes, the move is forgotten.
    StripDefault from;
  };
  struct State {
    bool master_mute = false;
    /// By address, of strips that are gone too: they may come back.
    std::map<std::string, Moves> strips;
  };

  static constexpr std::string_view kMasterMute = "/master/mute";

  Mixer() = default;
  explicit Mixer(State state) : state_(std::move(state)) {}

  /// Adds a group or replaces it. True if a new default has undone a move.
  bool declare(const StripGroup& group);
  /// All of them, or none: throws Refusal. Addresses must be canonical.
  void set(std::span<const Change> changes);

  GroupGains gains(const StripGroup& group) const;
  /// What is sent comes first.
  std::vector<GroupView> view() const;
  const State& state() const { return state_; }

 private:
  std::vector<StripView> strips_of(const StripGroup& group) const;
  GroupView view_of(const StripGroup& group, bool side_has_solo) const;
  bool has_solo(StripGroup::Side side) const;
  void apply(const Change& change, State& state) const;

  std::vector<StripGroup> groups_;
  State state_;
};

/// True or false, or 1 or 0 as consoles send them. Throws Refusal.
bool on_or_off(const Change& change);

}  // namespace roomwire
