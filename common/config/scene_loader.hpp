#pragma once

#include <string>
#include <vector>

#include "config/settings.hpp"
#include "field/render/scene.hpp"
#include "room/open_bank.hpp"
#include "room/track.hpp"

namespace roomwire {

// From settings to the objects that every program works on. All of this throws an InputError that
// names the file and the line.

struct LoadedScene {
  Scene scene;
  Tracks tracks;
  /// Such as a source far from every bank position. They have been logged already.
  std::vector<std::string> warnings;

  TrackTrajectory trajectory() const {
    return {scene.sources, tracks, scene.motion, scene.bank->shape().sample_rate};
  }
};

/// A decoder hears positions from the stream, and so need not have the track files.
enum class TrackFiles { kRead, kIgnore };

/// The bank is at the settings' sample rate. A moving source with no track or position starts at
/// the bank position nearest to the bank's middle.
///
/// A room with no sources, or only close ones, needs no bank. It then gets a blank_bank() of as
/// many channels as `microphones` says or, failing that, `audio.input.channels` or `channels`.
LoadedScene load_scene(const Settings& settings, TrackFiles track_files = TrackFiles::kRead,
                       std::size_t channels = 0);
/// For work that makes no sense without sources.
void require_sources(const Settings& settings);
/// How a site cleans its bank, as streams announce it. Sites that differ here would render with
/// other responses than were inverted, though their fingerprints agree.
std::uint32_t bank_cleaning(const BankSettings& bank);
/// The bank of `settings`, cleaned as another site's bank_cleaning() says.
std::shared_ptr<const Bank> open_bank_cleaned_as(const Settings& settings, std::uint32_t cleaning);
BankSpec bank_spec(const Settings& settings);
/// The room of `bank.simulate`, which must be given.
SimulatedRoom simulated_room(const Settings& settings);
/// The files that the settings name, which no output may replace.
std::vector<std::filesystem::path> input_files(const Settings& settings);

}  // namespace roomwire
