#include <fmt/core.h>

#include "dsp/generators.hpp"
#include "field/extract/offline.hpp"
#include "room-tool/experiments/experiments.hpp"
#include "room-tool/experiments/stand_ins.hpp"
#include "room-tool/report/acoustics.hpp"
#include "room/image_model.hpp"
#include "room/memory_bank.hpp"
#include "room/track.hpp"

namespace roomwire {
namespace {

// The paper measured its room at 48 kHz and played the responses at 12 kHz, which makes the room
// four times as large and its reverberation four times as long.
constexpr double kStandingRate = 12000;
constexpr double kSlowing = 4;
constexpr Band kBand{50, 5000};
constexpr Vec3 kSize{5.7, 4.2, 2.7};
constexpr Vec3 kCentre{2.2, 2, 1.2};

/// Adjusts the walls until the reverberation time that is measured is the wanted one. Their sign
/// is negative so that reflections do not pile up at 0 Hz.
void tune_walls(SimulatedRoom& room, Vec3 source, double wanted_seconds) {
  room.reflection = -0.7;
  for (int round = 0; round < 4; ++round) {
    const Signal response = simulated_bank(room, {source})->response(0);
    const double seconds =
        analyse_acoustics(response, kStandingRate).rt60_s.value_or(wanted_seconds);
    room.reflection = -std::pow(-room.reflection, seconds / wanted_seconds);
  }
}

Scene standing_scene(double reverberation_seconds, std::size_t taps, bool centre_microphone,
                     const std::vector<double>& azimuths) {
  SimulatedRoom room{.size = kSize,
                     .max_order = 80,
                     .taps = taps,
                     .sample_rate = kStandingRate * kSlowing,
                     .microphones = microphone_circle(kCentre, 0.5, 24)};
  if (centre_microphone) room.microphones.push_back({kCentre});
  Scene scene;
  std::vector<Vec3> places;
  for (const double azimuth : azimuths) {
    places.push_back(kCentre + 1.7 * direction(azimuth) + Vec3{0, 0, 0.05});
    scene.sources.push_back({"source", places.back()});
  }
  tune_walls(room, places.front(), reverberation_seconds);
  scene.bank = simulated_bank(room, places);
  scene.bank = memory_bank(kStandingRate, places, scene.responses());
  return scene;
}

struct Scores {
  double source_db;
  double field_db;
};

Scores score(const Scene& scene, const ExtractionSettings& settings, ConstView dry) {
  TrackTrajectory still(scene.sources, Tracks(scene.sources.size()), scene.motion, kStandingRate);
  const Signal microphones = render(scene, still, dry);
  const Signal sources = extract(scene, settings, still, microphones);
  return {snr_db(dry, sources), snr_db(microphones, render(scene, still, sources))};
}

Signal in_band(ConstView dry) {
  return conditioned(dry, kStandingRate, kBand.low_hz, kBand.high_hz);
}

}  // namespace

Finding source_snr_experiment(const Trial& trial) {
  const std::size_t taps = trial.quick ? 2048 : 16384;
  const double seconds = trial.quick ? 0.5 : 3;
  const double delay_ms = 1000 * (taps / 2.0) / kStandingRate;
  const std::vector<std::pair<std::string, ExtractionSettings>> methods{
      {fmt::format("pseudo-inverse, {:.0f} ms", delay_ms),
       {.method = Method::kPseudoInverse, .delay_ms = delay_ms, .taps = taps, .band = kBand}},
      {fmt::format("causal, {:.0f} ms", delay_ms), {.delay_ms = delay_ms}},
      {"causal, 5 ms of look-ahead", {}}};
  const std::vector<std::pair<std::string, Signal>> sources{
      {"noise", in_band(white_noise(1, static_cast<std::size_t>(seconds * kStandingRate), 1))},
      {"speech", in_band(trial.speech(seconds, kStandingRate))}};
  const std::vector reverberations{0.6, 1.2};

  Finding finding{.table = {{"Reverberation (s)", "Source"}},
                  .plot = {.title = "One source, 25 microphones, 12 kHz",
                           .x = {.label = "Reverberation time (s)", .ticks = reverberations},
                           .y = {.label = "Source SNR of speech (dB)", .least = 30}}};
  for (const auto& [name, settings] : methods) {
    finding.table.front().push_back(name);
    finding.plot.series.push_back({.name = name});
  }
  for (const double reverberation : reverberations) {
    const Scene scene = standing_scene(reverberation, taps, true, {0});
    for (const auto& [source, dry] : sources) {
      auto& row = finding.table.emplace_back(std::vector{tenths(reverberation), source});
      for (std::size_t method = 0; method < methods.size(); ++method) {
        const double snr = score(scene, methods[method].second, dry).source_db;
        row.push_back(tenths(snr));
        if (source == "speech") finding.plot.series[method].points.push_back({reverberation, snr});
      }
    }
  }
  return finding;
}

Finding five_sources_experiment(const Trial& trial) {
  const std::vector<double> delays =
      trial.quick ? std::vector{10.0, 40.0} : std::vector{10.0, 20.0, 40.0, 80.0, 160.0, 320.0};
  std::vector<Signal> talkers;
  for (unsigned seed = 0; seed < 5; ++seed) {
    talkers.push_back(in_band(trial.speech(trial.quick ? 0.5 : 3, kStandingRate, seed)));
  }
  const Signal dry = stacked(talkers);

  Finding finding{.table = {{"Look-ahead (ms)"}},
                  .plot = {.title = "Five sources, 24 microphones, 12 kHz",
                           .x = {.label = "Look-ahead (ms)", .logarithmic = true, .ticks = delays},
                           .y = {.label = "Field SNR (dB)"}}};
  for (const double delay : delays) finding.table.push_back({fmt::format("{:g}", delay)});
  for (const double reverberation : {0.6, 1.2}) {
    const auto taps =
        static_cast<std::size_t>(reverberation * kStandingRate / (trial.quick ? 12 : 1));
    const Scene scene = standing_scene(reverberation, taps, false, {-30, -15, 0, 15, 30});
    for (const Method method : {Method::kPseudoInverse, Method::kCausal}) {
      const bool papers = method == Method::kPseudoInverse;
      Plot::Series series{
          .name = fmt::format("{}, {} s", papers ? "pseudo-inverse" : "causal", reverberation),
          .style = papers ? Plot::Style::kDashed : Plot::Style::kLineAndMarkers};
      finding.table.front().push_back(series.name);
      for (std::size_t row = 0; row < delays.size(); ++row) {
        const double snr =
            score(scene, {.method = method, .lookahead_ms = delays[row]}, dry).field_db;
        finding.table[row + 1].push_back(tenths(snr));
        series.points.push_back({delays[row], snr});
      }
      finding.plot.series.push_back(series);
    }
  }
  return finding;
}

}  // namespace roomwire
