#include <fmt/core.h>

#include "field/extract/offline.hpp"
#include "room-tool/experiments/experiments.hpp"
#include "room-tool/experiments/stand_ins.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/simulation.hpp"

namespace roomwire {
namespace {

constexpr double kWalkingRate = 48000;
constexpr double kBankStep = 1.0 / 120;
constexpr double kMicrophoneNoiseDb = -60;
constexpr Vec3 kStart{14, 10};
/// The paper's Tc.
constexpr double kDelayMs = 20;
const ExtractionSettings kPapers{.method = Method::kPseudoInverse, .delay_ms = kDelayMs};
const ExtractionSettings kCausal{.delay_ms = kDelayMs};

/// The paper gives everything but the room's size.
SimulatedRoom paper_room(const Trial& trial, bool for_flute) {
  return {.size = {30, 20},
          .reflection = for_flute ? 0.7 : 0.5,
          .max_order = for_flute ? 10U : 6U,
          .taps = trial.quick ? 4000U : (for_flute ? 48000U : 28800U),
          .sample_rate = kWalkingRate,
          .speed_of_sound = 340,
          .microphones = microphone_circle({10, 8}, 2, 24, -165, Pattern::kCardioid)};
}

Signal dry_source(const Trial& trial, bool flute, double seconds) {
  return conditioned(
      flute ? trial.flute(seconds, kWalkingRate) : trial.speech(seconds, kWalkingRate),
      kWalkingRate, 80, 16000);
}

/// Sources on their ways through a room, and the true field that they make.
class Walk {
 public:
  Walk(const SimulatedRoom& room, Tracks tracks, ConstView dry)
      : room_(room), tracks_(std::move(tracks)) {
    for (const auto& track : tracks_) sources_.push_back({"walker", track->at(0), true});
    field_ = simulate_microphones({simulated_bank(room, {kStart}), sources_}, tracks_, room, dry,
                                  console_progress());
    microphones_ = field_;
    add_noise(microphones_, kMicrophoneNoiseDb);
  }

  /// Of extracting and then rendering, with a bank at these positions.
  double field_snr(const std::vector<Vec3>& positions, const ExtractionSettings& extraction,
                   const MotionSettings& motion) const {
    const Scene scene{simulated_bank(room_, positions), sources_, motion.at(kWalkingRate)};
    TrackTrajectory trajectory(sources_, tracks_, scene.motion, kWalkingRate);
    const Signal extracted = extract(scene, extraction, trajectory, microphones_);
    return snr_db(field_, render(scene, trajectory, extracted));
  }

 private:
  SimulatedRoom room_;
  Tracks tracks_;
  std::vector<Source> sources_;
  Signal field_;
  Signal microphones_;
};

Track straight(Vec3 from, Vec3 to, double seconds) {
  return Track({{0, from}, {seconds, to}});
}

std::vector<Vec3> fine_line(double metres) {
  return line_points(kStart, kStart - Vec3{0, metres}, std::lround(metres / kBankStep) + 1);
}

}  // namespace

Finding walk_experiment(const Trial& trial) {
  const double seconds = trial.quick ? 0.2 : 4;  // At 1 m/s.
  const std::vector<Vec3> bank = fine_line(seconds);
  const std::vector<double> rates =
      trial.quick ? std::vector{120.0} : std::vector{30.0, 60.0, 120.0, 240.0};
  Finding finding{
      .table = {{"Source", "Fp (Hz)", "pseudo-inverse, Tcf 1 ms", "pseudo-inverse, Tcf 4 ms",
                 "causal"}},
      .plot = {.title = "One source walking at 1 m/s",
               .x = {.label = "Positions a second, Fp", .logarithmic = true, .ticks = rates},
               .y = {.label = "Field SNR (dB)"}}};
  for (const bool flute : {false, true}) {
    const std::string source = flute ? "flute" : "speech";
    const Walk walk(paper_room(trial, flute), {straight(bank.front(), bank.back(), seconds)},
                    dry_source(trial, flute, seconds));
    Plot::Series papers{.name = source + ", pseudo-inverse, 4 ms", .style = Plot::Style::kDashed};
    Plot::Series causal{.name = source + ", causal"};
    for (const double rate : rates) {
      const double short_fade = walk.field_snr(bank, kPapers, {rate, 1, false});
      papers.points.push_back({rate, walk.field_snr(bank, kPapers, {rate, 4, false})});
      causal.points.push_back({rate, walk.field_snr(bank, kCausal, {rate})});
      finding.table.push_back({source, fmt::format("{:g}", rate), tenths(short_fade),
                               tenths(papers.points.back().y), tenths(causal.points.back().y)});
    }
    finding.plot.series.insert(finding.plot.series.end(), {papers, causal});
  }
  return finding;
}

Finding two_walkers_experiment(const Trial& trial) {
  const double seconds = trial.quick ? 0.11 : 1.5;
  const std::vector<Vec3> bank = fine_line(trial.quick ? 1 : 4);
  const Vec3 stride{0, seconds};
  const Walk walk(paper_room(trial, false),
                  {straight(bank.front(), bank.front() - stride, seconds),
                   straight(bank.back(), bank.back() + stride, seconds)},
                  stacked({dry_source(trial, false, seconds), dry_source(trial, true, seconds)}));
  const double papers = walk.field_snr(bank, kPapers, {120, 4, false});
  const double causal = walk.field_snr(bank, kCausal, {120});
  const double usual = walk.field_snr(bank, kCausal, {});
  return {.table = {{"Method", "Fp (Hz)", "Field SNR (dB)"},
                    {"pseudo-inverse, Tcf 4 ms", "120", tenths(papers)},
                    {"causal", "120", tenths(causal)},
                    {"causal", "240", tenths(usual)}}};
}

Finding coarse_grid_experiment(const Trial& trial) {
  const double seconds = trial.quick ? 0.2 : 1;
  const Vec3 corner{14, 8};
  const Walk walk(paper_room(trial, false),
                  {straight(corner + Vec3{0.13, 0.07},
                            corner + Vec3{0.13 + 0.5 * seconds, 0.07 + 0.8 * seconds}, seconds)},
                  dry_source(trial, false, seconds));
  const std::vector<double> spacings =
      trial.quick ? std::vector{10.0} : std::vector{5.0, 10.0, 20.0, 50.0};
  Finding finding{
      .table = {{"Grid (cm)", "Nearest position", "Blended"}},
      .plot = {.title = "Speech walking across a coarse grid",
               .x = {.label = "Grid spacing (cm)", .logarithmic = true, .ticks = spacings},
               .y = {.label = "Field SNR (dB)"},
               .series = {{.name = "nearest position"}, {.name = "blended"}}}};
  for (const double spacing : spacings) {
    const std::size_t count = std::lround(100 / spacing) + 1;
    const std::vector<Vec3> bank = grid_points(corner, corner + Vec3{1, 1}, count, count);
    auto& row = finding.table.emplace_back(std::vector{fmt::format("{:g}", spacing)});
    for (const bool blend : {false, true}) {
      const double snr = walk.field_snr(bank, kCausal, {.blend = blend});
      row.push_back(tenths(snr));
      finding.plot.series[blend ? 1 : 0].points.push_back({spacing, snr});
    }
  }
  return finding;
}

}  // namespace roomwire
