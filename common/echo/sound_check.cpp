#include "echo/sound_check.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <array>

#include "dsp/convolver.hpp"
#include "dsp/fir_fit.hpp"
#include "echo/paths/bands.hpp"

namespace roomwire {
namespace {

/// Each round fits what the last has left, since FirFit takes the noise to stop with the recording.
constexpr std::size_t kRounds = 4;
constexpr std::size_t kStepsInRound = 5;
constexpr double kLeastRemovedDb = 6;
constexpr double kGoodRemovedDb = 20;
/// The peaks of a room's response lie about this far above its mean.
constexpr double kPeakOverMeanDb = 10;

Signal unexplained(ConstView feeds, ConstView microphones, const FilterMatrix& paths) {
  Signal error = resized(microphones, microphones.frames());
  add(convolve(feeds, paths).slice(0, error.frames()), error, -1);
  return error;
}

FirFit::Prior slight_load(const FirFit& fit, ConstView feeds) {
  FirFit::Prior prior{.load = Signal(feeds.channels(), fit.fft().bins())};
  std::ranges::fill(prior.load.samples(),
                    static_cast<float>(1e-6 * energy(feeds) / feeds.channels()));
  return prior;
}

PerBand<double> octave_powers(const EchoShape& shape, ConstView sound) {
  BandAnalyser analyser(shape);
  Bins bins;
  PerBand<double> powers{};
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    for (std::size_t at = 0; at + shape.block() <= sound.frames(); at += shape.block()) {
      analyser.analyse(sound[channel].subspan(at, shape.block()), bins);
      std::ranges::transform(powers, band_powers(bins), powers.begin(), std::plus());
    }
  }
  return powers;
}

/// From one loudspeaker's noise to all microphones, summed over the loudspeakers. No pattern of
/// feeds has a greater gain.
double worst_octave_db(const EchoShape& shape, const PerBand<double>& played, ConstView heard) {
  const PerBand<double> powers = octave_powers(shape, heard);
  const double loudest = std::ranges::max(played);
  double worst = 0;
  for (std::size_t band = 0; band < kBands; ++band) {
    if (played[band] > 1e-3 * loudest) worst = std::max(worst, powers[band] / played[band]);
  }
  return decibels(worst * static_cast<double>(shape.loudspeakers));
}

/// The energy of some paths, in equal spans of time.
class Decay {
 public:
  void add(std::span<const float> path) {
    const std::size_t length = path.size() / spans_.size();
    for (std::size_t span = 0; span < spans_.size(); ++span) {
      spans_[span] += energy(path.subspan(span * length, length));
    }
  }
  double peak() const { return std::ranges::max(spans_); }
  /// Paths that were fitted to nothing but the room's noise do not decay.
  bool is_flat() const { return peak() <= 3 * std::ranges::min(spans_); }

 private:
  std::array<double, 16> spans_{};
};

std::vector<std::size_t> dead_among(const std::vector<Decay>& channels) {
  const double loudest = std::ranges::max(channels, {}, &Decay::peak).peak();
  std::vector<std::size_t> dead;
  for (std::size_t channel = 0; channel < channels.size(); ++channel) {
    if (channels[channel].is_flat() || channels[channel].peak() < 1e-5 * loudest) {
      dead.push_back(channel);
    }
  }
  return dead;
}

void find_dead(const FilterMatrix& paths, SoundCheckReport& report) {
  std::vector<Decay> loudspeakers(paths.size());
  std::vector<Decay> microphones(paths.front().channels());
  for (std::size_t loudspeaker = 0; loudspeaker < loudspeakers.size(); ++loudspeaker) {
    for (std::size_t microphone = 0; microphone < microphones.size(); ++microphone) {
      loudspeakers[loudspeaker].add(paths[loudspeaker][microphone]);
      microphones[microphone].add(paths[loudspeaker][microphone]);
    }
  }
  report.dead_loudspeakers = dead_among(loudspeakers);
  report.dead_microphones = dead_among(microphones);
}

FilterMatrix fit_paths(ConstView feeds, ConstView microphones, std::size_t taps, Signal& error) {
  FirFit fit(feeds.channels(), microphones.channels(), taps);
  fit.add_inputs(feeds);
  const FirFit::Prior prior = slight_load(fit, feeds);
  FilterMatrix paths(feeds.channels(), Signal(microphones.channels(), taps));
  error = resized(microphones, microphones.frames());
  for (std::size_t round = 0; round < kRounds; ++round) {
    fit.clear_outputs();
    fit.add_outputs(feeds, error);
    const FilterMatrix change = fit.solve(prior, kStepsInRound);
    for (std::size_t from = 0; from < paths.size(); ++from) add(change[from], paths[from]);
    error = unexplained(feeds, microphones, paths);
  }
  return paths;
}

SoundCheck failed(std::string reason) {
  return {.report = {.failure = std::move(reason)}};
}

}  // namespace

SoundCheck solve_sound_check(const EchoShape& shape, ConstView feeds, ConstView microphones) {
  const std::size_t taps = std::min(shape.taps(), feeds.frames() / (2 * shape.loudspeakers));
  if (taps < shape.block() / 2) return failed("it was too short for so many loudspeakers");
  if (energy(feeds) == 0) return failed("nothing was played");
  if (energy(microphones) == 0) return failed("the microphones are silent; check their wiring");

  Signal error;
  SoundCheck check{.paths = fit_paths(feeds, microphones, taps, error)};
  // The fit has also explained this share of the room's noise, and will add as much to other sound.
  const double fitted = static_cast<double>(shape.loudspeakers * taps) / feeds.frames();
  const double optimism_db = -2 * decibels(1 - fitted);
  const PerBand<double> played = octave_powers(shape, feeds);
  SoundCheckReport& report = check.report;
  report.removed_db = decibels(energy(microphones)) - decibels(energy(error)) - optimism_db;
  if (!(report.removed_db >= kLeastRemovedDb)) {
    return failed(
        "the microphones heard little of the noise, or not in step with it; turn the amplifiers "
        "up, keep the room quiet, avoid xruns, and have input and output on one clock");
  }
  report.coupling_db = worst_octave_db(shape, played, microphones);
  report.howl_margin_db = -worst_octave_db(shape, played, error) - optimism_db - kPeakOverMeanDb;
  find_dead(check.paths, report);
  for (Signal& from : check.paths) from = resized(from, shape.taps());
  return check;
}

std::string check_summary(const SoundCheckReport& report) {
  if (!report.failure.empty()) return "the sound check failed: " + report.failure;
  return fmt::format(
      "sound check: {:.0f} dB of echo is removed, and the margin against howling is {:.0f} dB "
      "({:.0f} dB with no canceller)",
      report.removed_db, report.howl_margin_db, -report.coupling_db - kPeakOverMeanDb);
}

std::vector<std::string> check_faults(const SoundCheckReport& report) {
  std::vector<std::string> faults;
  for (const std::size_t dead : report.dead_loudspeakers) {
    faults.push_back(fmt::format(
        "no microphone heard loudspeaker {}; check its cable and its amplifier", dead + 1));
  }
  for (const std::size_t dead : report.dead_microphones) {
    faults.push_back(fmt::format(
        "microphone {} heard no loudspeaker; check its cable and its phantom power", dead + 1));
  }
  if (report.failure.empty() && report.removed_db < kGoodRemovedDb) {
    faults.emplace_back(
        "little echo is removed; the room was noisy or rings for longer than 'echo.tail_ms', a "
        "loudspeaker distorts, or input and output are on different clocks");
  }
  return faults;
}

void log_check(const SoundCheckReport& report) {
  spdlog::log(report.failure.empty() ? spdlog::level::info : spdlog::level::warn, "{}",
              check_summary(report));
  for (const std::string& fault : check_faults(report)) spdlog::warn("{}", fault);
}

}  // namespace roomwire
