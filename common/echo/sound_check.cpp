#include "echo/sound_check.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <array>

#include "dsp/convolver.hpp"
#include "dsp/fir_fit.hpp"
#include "dsp/kernels.hpp"
#include "echo/hum.hpp"
#include "echo/paths/bands.hpp"
#include "echo/paths/pre_emphasis.hpp"

namespace roomwire {
namespace {

/// Each round fits what the last has left, since FirFit takes the noise to stop with the recording.
constexpr std::size_t kRounds = 4;
constexpr std::size_t kRoundsWithHum = 7;
constexpr std::size_t kStepsInRound = 5;
constexpr double kLeastRemovedDb = 6;
constexpr double kGoodRemovedDb = 20;
constexpr double kLongArrivalMs = 200;
/// An echo that begins within this share of the taps needs no delay before them.
constexpr double kEarlyShare = 0.2;
/// The power at a lag over the mean of all. One loudspeaker's noise alone reaches about 25.
constexpr double kClearArrival = 50;
/// A loudspeaker that is this much fainter than the loudest may still be the first.
constexpr double kFaintArrival = 0.01;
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

/// The noise's dull tilt would smear its correlation over time.
Signal whitened(ConstView sound) {
  Signal result(sound.channels(), sound.frames());
  PreEmphasis(sound.channels()).process(sound, result);
  return result;
}

/// The first lag at which any microphone clearly hears the noise of the loudspeakers together.
std::optional<std::size_t> find_arrival(const EchoShape& shape, ConstView feeds,
                                        ConstView microphones) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(feeds.frames() + shape.longest_delay()));
  Signal together(1, feeds.frames());
  for (std::size_t from = 0; from < feeds.channels(); ++from) {
    add(feeds.channel_range(from, 1), together);
  }
  Samples played(fft.size());
  fft.forward(whitened(together)[0], played);
  Samples heard(fft.size());
  std::vector<double> clearest(std::min(shape.longest_delay(), feeds.frames() / 2));
  for (std::size_t microphone = 0; microphone < microphones.channels(); ++microphone) {
    fft.forward(whitened(microphones.channel_range(microphone, 1))[0], heard);
    Samples correlation(fft.size());
    correlate_add(heard, played, correlation);
    fft.inverse(correlation);
    correlation.resize(clearest.size());
    for (float& value : correlation) value = std::abs(value);
    // The median, which the echo itself hardly raises, is two thirds of the noise's RMS.
    Samples sorted = correlation;
    const auto middle = sorted.begin() + std::ssize(sorted) / 2;
    std::ranges::nth_element(sorted, middle);
    const double rms = 1.5 * *middle + 1e-20;
    std::ranges::transform(clearest, correlation, clearest.begin(), [&](double most, float value) {
      return std::max(most, std::pow(value / rms, 2));
    });
  }
  const double least = std::max(kClearArrival, kFaintArrival * std::ranges::max(clearest));
  const auto first = std::ranges::find_if(clearest, [&](double power) { return power > least; });
  if (first == clearest.end()) return std::nullopt;
  return first - clearest.begin();
}

/// Hum would be fitted as a path that rings for all its length, and the ends of that are clicks. So
/// each round takes it out of `microphones`, as far as the last has laid it bare.
FilterMatrix fit_paths(const EchoShape& shape, ConstView feeds, View microphones, std::size_t taps,
                       Signal& error) {
  FirFit fit(feeds.channels(), microphones.channels(), taps);
  fit.add_inputs(feeds);
  const FirFit::Prior prior = slight_load(fit, feeds);
  FilterMatrix paths(feeds.channels(), Signal(microphones.channels(), taps));
  error = resized(microphones, microphones.frames());
  HumFinder finder(microphones.channels(), shape.sample_rate);
  const auto take_out_hum = [&] {
    const Signal hum = finder.hum_in(error);
    add(hum, error, -1);
    add(hum, microphones, -1);
  };
  for (std::size_t round = 0; round < (finder.found_any() ? kRoundsWithHum : kRounds); ++round) {
    take_out_hum();
    fit.clear_outputs();
    fit.add_outputs(feeds, error);
    const FilterMatrix change = fit.solve(prior, kStepsInRound);
    for (std::size_t from = 0; from < paths.size(); ++from) add(change[from], paths[from]);
    error = unexplained(feeds, microphones, paths);
  }
  take_out_hum();
  return paths;
}

SoundCheck failed(std::string reason) {
  return {.report = {.failure = std::move(reason)}};
}

}  // namespace

SoundCheck solve_sound_check(const EchoShape& shape, ConstView all_feeds, ConstView recording) {
  const auto taps_from = [&](std::size_t frames) {
    return std::min(shape.taps(), frames / (2 * shape.loudspeakers));
  };
  const std::string too_short = "it was too short for so many loudspeakers";
  if (taps_from(all_feeds.frames()) < shape.block() / 2) return failed(too_short);
  if (energy(all_feeds) == 0) return failed("nothing was played");
  if (energy(recording) == 0) return failed("the microphones are silent; check their wiring");

  const std::optional<std::size_t> arrival = find_arrival(shape, all_feeds, recording);
  const bool late = arrival && static_cast<double>(*arrival) > kEarlyShare * shape.taps();
  const std::size_t delay = late ? shape.delay_before(*arrival) : 0;
  const ConstView feeds = all_feeds.slice(0, all_feeds.frames() - delay);
  Signal microphones = resized(recording.slice(delay, feeds.frames()), feeds.frames());
  const std::size_t taps = taps_from(feeds.frames());
  if (taps < shape.block() / 2) return failed(too_short);

  Signal error;
  SoundCheck check{.paths = {fit_paths(shape, feeds, microphones, taps, error), delay}};
  // The fit has also explained this share of the room's noise, and will add as much to other sound.
  const double fitted = static_cast<double>(shape.loudspeakers * taps) / feeds.frames();
  const double optimism_db = -2 * decibels(1 - fitted);
  const PerBand<double> played = octave_powers(shape, feeds);
  SoundCheckReport& report = check.report;
  report.removed_db = decibels(energy(microphones)) - decibels(energy(error)) - optimism_db;
  if (!(report.removed_db >= kLeastRemovedDb)) {
    return failed(
        arrival ? "the noise was heard, but little of it can be cancelled; keep the room quiet, "
                  "avoid xruns, have input and output on one clock, and see that 'echo.tail_ms' "
                  "covers the room's ringing"
                : "the microphones did not hear the noise within a second of its playing; turn the "
                  "amplifiers up, keep the room quiet, avoid xruns, have input and output on one "
                  "clock, and bypass anything that delays the loudspeakers by more than that");
  }
  report.coupling_db = worst_octave_db(shape, played, microphones);
  report.howl_margin_db = -worst_octave_db(shape, played, error) - optimism_db - kPeakOverMeanDb;
  report.arrival_ms = 1000 * shape.seconds(arrival.value_or(0));
  find_dead(check.paths.taps, report);
  for (Signal& from : check.paths.taps) from = resized(from, shape.taps());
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
  if (report.arrival_ms > kLongArrivalMs) {
    faults.push_back(fmt::format(
        "the loudspeakers are heard {:.0f} ms late; their echo is cancelled, but the far room's "
        "sound is that much later, so bypass whatever delays it",
        report.arrival_ms));
  }
  return faults;
}

void log_check(const SoundCheckReport& report) {
  spdlog::log(report.failure.empty() ? spdlog::level::info : spdlog::level::warn, "{}",
              check_summary(report));
  for (const std::string& fault : check_faults(report)) spdlog::warn("{}", fault);
}

}  // namespace roomwire
