#include "room-tool/report/performance.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <random>

#include "dsp/fractional_delay.hpp"
#include "dsp/generators.hpp"
#include "dsp/resample.hpp"
#include "field/extract/offline.hpp"
#include "files/resources.hpp"
#include "room-tool/report/programme.hpp"
#include "room-tool/simulation.hpp"
#include "room/memory_bank.hpp"

namespace roomwire {
namespace {

using std::numbers::pi;

/// Sound is this much faster for each degree.
constexpr double kSpeedPerDegree = 0.00175;
/// The places between which a swaying player's responses are blended, as shares of the sway.
constexpr std::array kStances{-1.0, -0.5, 0.0, 0.5, 1.0};
constexpr double kMicrophoneRms = 0.05;
constexpr double kMicrophoneNoiseDb = -60;

/// From 0 to 1. The standard's distributions differ between libraries.
double draw(std::mt19937& chance) {
  return static_cast<double>(chance()) / std::mt19937::max();
}

/// A train of pulses with vibrato, which swells and fades.
void sing(std::span<float> note, double period, double sample_rate) {
  const auto length = static_cast<double>(note.size());
  for (double at = 0; at < length;) {
    const double swell = std::sqrt(std::sin(pi * at / length));
    add_impulse(note, at, static_cast<float>(swell * std::sqrt(period)));
    at += period * (1 + 0.01 * std::sin(2 * pi * 5 * at / sample_rate));
  }
}

/// A guess at a measured response from `metres` away. Each reflection leaves the player in a
/// direction of its own, and so comes that much sooner or later.
Signal displaced(const Signal& response, double metres, const Settings& settings) {
  const auto spacing = static_cast<std::size_t>(0.003 * settings.sample_rate);
  const Signal cosines = white_noise(1, response.frames() / spacing + 2, 1);
  const double most = metres / settings.speed_of_sound * settings.sample_rate;
  Signal moved = response;
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    const std::span<const float> taps = response[channel];
    const auto peak = std::ranges::max_element(taps, {}, [](float tap) { return std::abs(tap); });
    // The direct sound's shift is much the same everywhere, and so becomes part of the source.
    const std::size_t first = static_cast<std::size_t>(peak - taps.begin()) + spacing / 3;
    for (std::size_t tap = first; tap < taps.size(); ++tap) {
      const double onset = std::min(1.0, 3.0 * static_cast<double>(tap - first) / spacing);
      const double shift = most * onset * cosines[0][tap / spacing];
      moved[channel][tap] = sample_at(taps, static_cast<double>(tap) + shift);
    }
  }
  return moved;
}

/// The true response of a standing source that leans `metres` to one side.
Signal response_leaning(const Settings& settings, const Scene& scene, std::size_t source,
                        double metres) {
  const Vec3 place = scene.sources[source].position;
  if (settings.bank.simulate) {
    const SimulatedRoom room = simulated_room(settings);
    const auto angle = static_cast<double>(1 + 2 * source);
    const Vec3 leaning = place + Vec3{metres * std::cos(angle), metres * std::sin(angle), 0};
    if (room.contains(leaning)) return simulated_bank(room, {leaning})->response(0);
  }
  return displaced(response_at(*scene.bank, place, false),
                   metres + distance_from_bank(*scene.bank, scene.sources[source]), settings);
}

void add_standing_player(const Settings& settings, const Scene& scene, std::size_t source,
                         double sway_metres, ConstView dry, View microphones) {
  const auto stances = sway_metres > 0 ? std::span<const double>(kStances)
                                       : std::span<const double>(kStances).subspan(2, 1);
  const double hertz = 0.4 - 0.03 * static_cast<double>(source % 5);
  Signal parts(stances.size(), dry.frames());
  for (std::size_t frame = 0; frame < dry.frames(); ++frame) {
    const double turn = 2 * pi * hertz * static_cast<double>(frame) / settings.sample_rate;
    const double lean = sway_metres > 0 ? std::sin(turn) : 0;
    for (std::size_t stance = 0; stance < stances.size(); ++stance) {
      const double share = std::max(0.0, 1 - 2 * std::abs(lean - stances[stance]));
      parts[stance][frame] = static_cast<float>(share) * dry[0][frame];
    }
  }
  Scene player;
  std::vector<Vec3> places;
  std::vector<Signal> responses;
  for (const double stance : stances) {
    player.sources.push_back({"", places.emplace_back(Vec3{stance, 0, 0})});
    responses.push_back(response_leaning(settings, scene, source, stance * sway_metres));
  }
  player.bank = memory_bank(settings.sample_rate, places, std::move(responses));
  add(simulate_microphones(player, {}, std::nullopt, parts).slice(0, dry.frames()), microphones);
}

void add_walking_player(const LoadedScene& room, std::size_t source, ConstView dry,
                        View microphones) {
  const LoadedScene alone{{room.scene.bank, {room.scene.sources[source]}, room.scene.motion},
                          {room.tracks[source]}};
  TrackTrajectory path = alone.trajectory();
  add(render(alone.scene, path, dry).slice(0, dry.frames()), microphones);
}

}  // namespace

Signal improvisation(std::size_t players, std::size_t frames, double sample_rate) {
  constexpr float kBreath = 0.1F;
  Signal parts = white_noise(players, frames, 1, kBreath);
  std::mt19937 chance(1);
  const auto kept = static_cast<float>(std::exp(-2 * pi * 3000 / sample_rate));
  for (std::size_t player = 0; player < players; ++player) {
    for (std::span<float> rest = parts[player]; !rest.empty();) {
      const auto length = static_cast<std::size_t>((0.12 + 0.3 * draw(chance)) * sample_rate);
      const std::span<float> note = rest.first(std::min(length, rest.size()));
      sing(note, sample_rate / (110 * std::exp2(2.3 * draw(chance))), sample_rate);
      rest = rest.subspan(note.size());
    }
    // The treble falls from 3 kHz, and to nothing at the top of the band, as in a recording.
    std::array<float, 3> smooth{};
    for (float& sample : parts[player]) {
      smooth = {std::lerp(sample, smooth[0], kept), smooth[0], smooth[1]};
      sample = (smooth[0] + 2 * smooth[1] + smooth[2]) / 4;
    }
  }
  return shaped_like_programme(std::move(parts), sample_rate);
}

Signal perform(const Settings& settings, const LoadedScene& room, const Conditions& conditions,
               const Progress& progress) {
  const Scene& scene = room.scene;
  const std::size_t count = scene.bank->shape().channels;
  const double rate = settings.sample_rate;
  const double speed = 1 + kSpeedPerDegree * conditions.warming;
  const auto frames = static_cast<std::size_t>(conditions.seconds * rate * speed);
  require_memory(3 * sample_bytes(count, frames), "the rehearsal", "rehearse for fewer seconds");

  const Signal dry = improvisation(scene.sources.size(), frames, rate);
  Signal microphones(count, frames);
  for (std::size_t source = 0; source < scene.sources.size(); ++source) {
    const ConstView part = dry.view().channel_range(source, 1);
    if (scene.sources[source].moves) {
      add_walking_player(room, source, part, microphones);
    } else {
      add_standing_player(settings, scene, source, conditions.sway_cm / 100, part, microphones);
    }
    if (progress) progress("simulating players", (source + 1.0) / scene.sources.size());
  }
  const double power = energy(microphones) / static_cast<double>(count * frames);
  const auto gain = static_cast<float>(kMicrophoneRms / std::sqrt(power + 1e-30));
  for (float& sample : microphones.samples()) sample *= gain;
  // In warmer air every path is shorter in time, just as if the recording ran faster.
  if (speed != 1) microphones = resample(microphones, rate * speed, rate);
  add_noise(microphones, kMicrophoneNoiseDb);
  return microphones;
}

double distance_from_bank(const Bank& bank, const Source& source) {
  const auto from_source = [&](Vec3 place) { return distance(place, source.position); };
  return from_source(std::ranges::min(bank.shape().positions, {}, from_source));
}

}  // namespace roomwire
