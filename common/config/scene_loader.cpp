#include "config/scene_loader.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"
#include "room/blank_bank.hpp"
#include "room/position_index.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

std::string source_key(std::size_t source, std::string_view key) {
  return fmt::format("sources.{}.{}", source + 1, key);
}

void require_inside(const Settings& settings, const SimulatedRoom& room,
                    const std::vector<Vec3>& places, const std::string& key,
                    std::string_view what) {
  for (const Vec3 place : places) {
    if (room.contains(place)) continue;
    settings.origins.fail(
        key,
        fmt::format(
            "{} at {} is outside the simulated room, which reaches from the origin to {}; move it",
            what, place_text(place), place_text(room.size)));
  }
}

/// Only extracted sources do.
bool needs_bank(const Settings& settings) {
  return std::ranges::any_of(settings.sources,
                             [](const SourceSettings& source) { return !source.input; });
}

std::vector<Vec3> simulated_positions(const Settings& settings) {
  const SimulationSettings& simulate = *settings.bank.simulate;
  if (const auto& line = simulate.line) return line_points(line->from, line->to, line->count);
  if (const auto& grid = simulate.grid) {
    return grid_points(grid->from, grid->to, grid->count[0], grid->count[1],
                       grid->count.size() > 2 ? grid->count[2] : 1);
  }
  if (!simulate.positions.empty()) return simulate.positions;
  if (!needs_bank(settings) || std::ranges::any_of(settings.sources, &SourceSettings::moves)) {
    settings.origins.fail("bank.simulate",
                          "say where sources can be, with 'line', 'grid' or 'positions'; only "
                          "fixed sources can do without");
  }
  std::vector<Vec3> positions;
  for (const SourceSettings& source : settings.sources) {
    if (!source.input) positions.push_back(*source.position);
  }
  return positions;
}

/// Whether the bank gives both places the same response.
bool sound_alike(const PositionIndex& index, Vec3 a, Vec3 b, bool blend) {
  if (!blend) return index.nearest(a) == index.nearest(b);
  const Blend first = index.blend(a);
  float shared = 0;
  for (const Blend::Part other : index.blend(b)) {
    for (const Blend::Part part : first) {
      if (part.position == other.position) shared += std::min(part.weight, other.weight);
    }
  }
  return shared > 0.999F;
}

void require_distinct(const Settings& settings, const Scene& scene, const PositionIndex& index) {
  for (std::size_t later = 0; later < scene.sources.size(); ++later) {
    for (std::size_t earlier = 0; earlier < later; ++earlier) {
      const Source& a = scene.sources[earlier];
      const Source& b = scene.sources[later];
      if (a.close || b.close) continue;
      if (a.moves || b.moves || !sound_alike(index, a.position, b.position, scene.motion.blend))
        continue;
      const bool same = a.position == b.position;
      settings.origins.fail(
          source_key(later, "position"),
          fmt::format("sources {} and {} {} {}, so they cannot be told apart; {}",
                      in_quotes(a.name), in_quotes(b.name),
                      same ? "are at the same position," : "both fall on the bank's position",
                      place_text(same ? a.position
                                      : scene.bank->shape().positions[index.nearest(a.position)]),
                      same ? "move one, or make them one source"
                           : "correct their positions, or add them to the bank"));
    }
  }
}

std::vector<std::string> find_warnings(const Settings& settings, const LoadedScene& loaded,
                                       const PositionIndex& index) {
  const Bank::Shape& bank = loaded.scene.bank->shape();
  std::vector<std::string> warnings;
  const auto warn = [&](const std::string& key, const std::string& text) {
    warnings.push_back(settings.origins.place(key).text() + ": " + text);
  };
  const auto far_from_bank = [&](const Source& source, Vec3 place) {
    const Vec3 nearest = bank.positions[index.nearest(place)];
    return fmt::format(
        "source {} at {} is far from every bank position (the nearest, {}, is {:.2f} m away); "
        "move it, or add its place to the bank",
        in_quotes(source.name), place_text(place), place_text(nearest), distance(place, nearest));
  };
  for (std::size_t number = 0; number < loaded.tracks.size(); ++number) {
    const Source& source = loaded.scene.sources[number];
    if (const auto& track = loaded.tracks[number]) {
      const auto stray = std::ranges::find_if(
          track->points(), [&](const Track::Point& point) { return index.outside(point.place); });
      if (stray == track->points().end()) continue;
      warn(source_key(number, "track"),
           fmt::format("after {:g} s, {}", stray->seconds, far_from_bank(source, stray->place)));
    } else if (!source.close && index.outside(source.position)) {
      warn(source_key(number, "position"), far_from_bank(source, source.position));
    }
  }
  if (const auto repeat = find_repeat(bank.positions)) {
    warn("bank", fmt::format("the bank has several responses at {}; only the first is used",
                             place_text(bank.positions[repeat->first])));
  }
  return warnings;
}

/// Whatever plays the scene needs the responses of its sources, and all of them if one moves.
void require_affordable(const Settings& settings, const Scene& scene) {
  const Bank::Shape& bank = scene.bank->shape();
  const auto sources = static_cast<double>(scene.sources.size());
  const std::string where = settings.origins.place("bank").text();
  require_memory(sources * sample_bytes(bank.channels, bank.taps),
                 where + ": holding the sources' responses", "shorten them, or use fewer sources");
  const double needed = scene.moves() ? static_cast<double>(bank.positions.size()) : sources;
  require_time(needed * bank.seconds_per_response, where + ": computing the responses",
               "lower max_order or taps, or use fewer positions");
}

constexpr std::uint32_t kRemoveDc = 1;
constexpr std::uint32_t kCutAtNoiseFloor = 2;

/// Whether there are responses to read, in a room that needs none.
bool has_bank(const BankSettings& bank) {
  if (const auto& room = bank.simulate) return room->line || room->grid || !room->positions.empty();
  std::error_code unreadable;
  return !bank.sofa.empty() ||
         (!bank.wav.empty() && std::filesystem::exists(wav_bank_table(bank.wav), unreadable));
}

std::shared_ptr<const Bank> bank_of(const Settings& settings, std::size_t channels) {
  if (needs_bank(settings) && !settings.bank.wav.empty() && !has_bank(settings.bank)) {
    settings.origins.fail("bank.wav", wav_bank_table(settings.bank.wav).string() +
                                          ": no such file; check the name, or make the bank with "
                                          "'room-tool learn' or 'room-tool measure'");
  }
  if (needs_bank(settings) || has_bank(settings.bank)) return open_bank(bank_spec(settings));
  std::vector<Vec3> microphones = positions_of(settings.microphones.placed());
  for (const std::size_t said : {settings.audio.input.channels.size(),
                                 settings.microphones.count.value_or(microphones.size())}) {
    if (said > 0) channels = said;
  }
  if (channels == 0) {
    settings.origins.fail("microphones",
                          "there is no bank to say how many microphones there are; describe them "
                          "under 'microphones', or give 'microphones: {count: 4}'");
  }
  return blank_bank(settings.sample_rate, channels, std::move(microphones));
}

}  // namespace

SimulatedRoom simulated_room(const Settings& settings) {
  const SimulationSettings& simulate = settings.bank.simulate.value();
  SimulatedRoom room{
      .size = {simulate.size[0], simulate.size[1], simulate.size.size() > 2 ? simulate.size[2] : 0},
      .reflection = simulate.reflection,
      .max_order = simulate.max_order,
      .taps = simulate.taps,
      .sample_rate = settings.sample_rate,
      .speed_of_sound = settings.speed_of_sound,
      .microphones = settings.microphones.placed()};
  if (room.microphones.empty()) {
    settings.origins.fail(
        "bank.simulate",
        "a simulated bank needs 'microphones', with a 'circle', a 'line' or a 'list'");
  }
  require_inside(settings, room, positions_of(room.microphones), "microphones", "a microphone");
  return room;
}

BankSpec bank_spec(const Settings& settings) {
  const BankSettings& bank = settings.bank;
  BankSpec spec{.wav = bank.wav,
                .sofa = bank.sofa,
                .sample_rate = settings.sample_rate,
                .remove_dc = bank.remove_dc,
                .cut_at_noise_floor = bank.cut_at_noise_floor,
                .microphones = positions_of(settings.microphones.placed())};
  if (bank.simulate) {
    spec.room = simulated_room(settings);
    spec.positions = simulated_positions(settings);
    require_inside(settings, *spec.room, spec.positions, "bank.simulate", "the source position");
  } else if (bank.wav.empty() && bank.sofa.empty()) {
    settings.origins.fail("bank",
                          "there is no bank; give 'bank' with 'wav', 'sofa' or 'simulate', or name "
                          "a folder in 'bank.wav' and make one with 'room-tool learn'");
  }
  return spec;
}

void require_sources(const Settings& settings) {
  if (settings.sources.empty()) {
    settings.origins.fail(
        "sources",
        "there are no sources; list them, as in 'sources: [{name: voice, position: [2, 0, 0]}]'");
  }
}

LoadedScene load_scene(const Settings& settings, TrackFiles track_files, std::size_t channels) {
  LoadedScene loaded;
  Scene& scene = loaded.scene;
  scene.bank = bank_of(settings, channels);
  scene.motion = settings.motion.at(settings.sample_rate);
  const std::vector<Vec3>& positions = scene.bank->shape().positions;
  if (!needs_bank(settings)) {
    loaded.tracks.resize(settings.sources.size());
    for (const SourceSettings& source : settings.sources)
      scene.sources.push_back({source.name, source.position.value_or(Vec3{}), false, true});
    return loaded;
  }
  const PositionIndex index(positions);
  const Vec3 middle = positions[index.nearest(centroid(positions))];
  for (const SourceSettings& source : settings.sources) {
    std::optional<Track>& track = loaded.tracks.emplace_back();
    if (!source.track.empty() && track_files == TrackFiles::kRead) track = read_track(source.track);
    if (source.sensor && !source.sensor->is_live() && track_files == TrackFiles::kRead) {
      track = source.sensor->track();
    }
    scene.sources.push_back({source.name, track ? track->at(0) : source.position.value_or(middle),
                             source.moves(), source.input.has_value()});
  }
  require_affordable(settings, scene);
  require_distinct(settings, scene, index);
  loaded.warnings = find_warnings(settings, loaded, index);
  for (const std::string& warning : loaded.warnings) spdlog::warn("{}", warning);
  return loaded;
}

std::uint32_t bank_cleaning(const BankSettings& bank) {
  return (bank.remove_dc ? kRemoveDc : 0) | (bank.cut_at_noise_floor ? kCutAtNoiseFloor : 0);
}

std::shared_ptr<const Bank> open_bank_cleaned_as(const Settings& settings, std::uint32_t cleaning) {
  BankSpec spec = bank_spec(settings);
  spec.remove_dc = (cleaning & kRemoveDc) != 0;
  spec.cut_at_noise_floor = (cleaning & kCutAtNoiseFloor) != 0;
  return open_bank(spec);
}

std::vector<std::filesystem::path> input_files(const Settings& settings) {
  std::vector files{settings.file, settings.bank.sofa, settings.loudspeakers.hrtf};
  for (const SourceSettings& source : settings.sources) {
    files.push_back(source.sensor ? source.sensor->file : source.track);
  }
  const std::filesystem::path table = wav_bank_table(settings.bank.wav);
  if (!settings.bank.wav.empty() && std::filesystem::exists(table)) {
    files.push_back(table);
    for (const WavBankRow& row : read_wav_bank_rows(table)) files.push_back(row.file);
  }
  return files;
}

}  // namespace roomwire
