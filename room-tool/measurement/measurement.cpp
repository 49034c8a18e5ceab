#include "room-tool/measurement/measurement.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "dsp/resample.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "room-tool/measurement/clock_drift.hpp"
#include "room-tool/measurement/sweep.hpp"
#include "room/cleaning.hpp"

namespace roomwire {
namespace {

constexpr double kLatencyAllowanceSeconds = 0.5;
/// What is kept before the first arrival when the latency is unknown.
constexpr double kLeadSeconds = 0.002;
/// The direct sound is sought this long before the strongest.
constexpr double kSearchSeconds = 0.05;
constexpr double kLeastCrestDb = 25;
constexpr double kGoodSnrDb = 40;
constexpr double kDeadBelowDb = 40;
constexpr double kLeastAgreementDb = 20;
/// From one repeat to the next.
constexpr double kHarmlessDriftFrames = 0.02;
constexpr float kClipping = 0.999F;

std::size_t frames_in(double seconds, const Excitation& excitation) {
  return static_cast<std::size_t>(seconds * excitation.sample_rate);
}

/// The largest magnitude in each frame.
std::vector<float> envelope_of(ConstView signal) {
  std::vector<float> envelope(signal.frames());
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    std::ranges::transform(
        envelope, signal[channel], envelope.begin(),
        [](float most, float sample) { return std::max(most, std::abs(sample)); });
  }
  return envelope;
}

/// An interface's offset is no part of the room. The pause at the end shows it.
Signal without_offset(ConstView recording, const Excitation& excitation) {
  Signal result = resized(recording, recording.frames());
  const std::size_t quiet =
      std::min(recording.frames(), frames_in(kLatencyAllowanceSeconds / 2, excitation));
  for (std::size_t channel = 0; channel < result.channels(); ++channel) {
    const auto end = result[channel].last(quiet);
    const auto offset = static_cast<float>(std::accumulate(end.begin(), end.end(), 0.0) /
                                           static_cast<double>(quiet));
    for (float& sample : result[channel]) sample -= offset;
  }
  return result;
}

/// The frame in the first repeat at which the response reaches `share` of its peak.
std::optional<std::size_t> find_arrival(ConstView deconvolved, const Excitation& excitation,
                                        float share) {
  const std::vector<float> envelope = envelope_of(deconvolved);
  auto peak = static_cast<std::size_t>(std::ranges::max_element(envelope) - envelope.begin());
  const float height = envelope[peak];
  const double crest_db = decibels(double{height} * height) -
                          decibels(energy(envelope) / static_cast<double>(envelope.size()));
  if (!(crest_db > kLeastCrestDb)) return std::nullopt;
  // A repeat may be a little off its place, if the player and the recorder have their own clocks.
  const std::size_t search = frames_in(kSearchSeconds, excitation);
  while (peak >= excitation.period() + search) {
    const auto earlier =
        std::span(envelope).subspan(peak - excitation.period() - search, 2 * search);
    if (std::ranges::max(earlier) < height / 3) break;
    peak = static_cast<std::size_t>(&*std::ranges::max_element(earlier) - envelope.data());
  }
  std::size_t frame = peak - std::min(peak, search);
  while (envelope[frame] < share * envelope[peak]) ++frame;
  return frame;
}

std::size_t first_arrival(ConstView microphones, const Excitation& excitation) {
  if (const auto arrival = find_arrival(microphones, excitation, 0.2F)) return *arrival;
  throw InputError(
      "no microphone heard the sweep; check the loudspeaker, the channels and the level or, for a "
      "recording, use the options that the signal was written with");
}

/// Where time 0 is in `deconvolved`.
std::size_t find_start(ConstView deconvolved, std::size_t arrival, const Excitation& excitation,
                       const Timing& timing, std::vector<std::string>& warnings) {
  const std::size_t before_arrival =
      arrival - std::min(arrival, frames_in(kLeadSeconds, excitation));
  std::optional<std::size_t> start;
  if (timing.loopback) {
    start = find_arrival(deconvolved.channel_range(deconvolved.channels() - 1, 1), excitation, 1);
    if (!start)
      throw InputError(
          "the loopback channel did not hear the sweep; check its cable and its number");
  } else if (timing.latency) {
    start = excitation.sweep.frames() + *timing.latency;
  }
  if (!start) return before_arrival;
  if (*start <= arrival && arrival - *start < excitation.taps / 2) return *start;
  warnings.push_back(
      fmt::format("the sound arrived {:.1f} ms after the latency, which cannot be right, so the "
                  "travel time was left out; "
                  "give --latency-ms or --loopback",
                  (static_cast<double>(arrival) - static_cast<double>(*start)) * 1000 /
                      excitation.sample_rate));
  return before_arrival;
}

void average_repeats(ConstView deconvolved, std::size_t start, const Excitation& excitation,
                     Measurement& result) {
  // A repeat is whole if its sweep and the response after it were both recorded.
  const auto repeat = [&](std::size_t index) {
    return deconvolved.slice(start + index * excitation.period(), excitation.taps);
  };
  const std::size_t needed = start + (excitation.repeats - 1) * excitation.period() +
                             excitation.sweep.frames() + excitation.taps;
  if (needed > deconvolved.frames()) {
    throw InputError(fmt::format(
        "the recording ends {:.2f} s too soon for {} sweeps and their decay; record for longer, "
        "and use the options that the signal was written with",
        static_cast<double>(needed - deconvolved.frames()) / excitation.sample_rate,
        excitation.repeats));
  }
  result.response = Signal(deconvolved.channels(), excitation.taps);
  for (std::size_t index = 0; index < excitation.repeats; ++index) {
    add(repeat(index), result.response, 1 / static_cast<float>(excitation.repeats));
  }
  for (std::size_t index = 0; index < excitation.repeats; ++index) {
    const double agreement = snr_db(result.response, repeat(index));
    if (agreement >= kLeastAgreementDb) continue;
    result.warnings.push_back(fmt::format(
        "the repeats differ ({:.0f} dB): there was noise, movement or a dropout; measure again",
        agreement));
    break;
  }
}

void warn_of(const std::vector<std::size_t>& channels, std::string_view text, Measurement& result) {
  if (channels.empty()) return;
  result.warnings.push_back(fmt::format("channel{} {} {}", channels.size() > 1 ? "s" : "",
                                        fmt::join(channels, ", "), text));
}

void check_channels(ConstView recording, Measurement& result) {
  const ConstView response = result.response;
  const double usual = energy(response) / static_cast<double>(response.channels());
  std::vector<std::size_t> clipped;
  std::vector<std::size_t> dead;
  std::vector<std::size_t> noisy;
  result.peak_dbfs = decibels(0);
  result.snr_db = -decibels(0);
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    const float peak = std::ranges::max(envelope_of(recording.channel_range(channel, 1)));
    result.peak_dbfs = std::max(result.peak_dbfs, decibels(double{peak} * peak));
    if (peak >= kClipping) clipped.push_back(channel + 1);
    const double noise =
        noise_power(response.channel_range(channel, 1)) * static_cast<double>(response.frames());
    const double snr = decibels(energy(response[channel])) - decibels(noise);
    if (snr < 3 || decibels(energy(response[channel]) / usual) < -kDeadBelowDb) {
      dead.push_back(channel + 1);
      continue;
    }
    result.snr_db = std::min(result.snr_db, snr);
    if (snr < kGoodSnrDb) noisy.push_back(channel + 1);
  }
  if (dead.size() == response.channels()) result.snr_db = 0;
  warn_of(clipped, "clipped; lower --level-db or the microphones' gain, and measure again", result);
  warn_of(dead, "heard nothing; check cables, phantom power and the channel map", result);
  warn_of(noisy,
          fmt::format("had a poor noise floor (down to {:.0f} dB); raise --level-db, "
                      "--sweep-seconds or --repeats, "
                      "or --response-seconds if the room still rings",
                      result.snr_db),
          result);
}

}  // namespace

std::size_t Excitation::period() const {
  return sweep.frames() + taps + frames_in(kLatencyAllowanceSeconds, *this);
}

Signal Excitation::signal() const {
  Signal result(1, repeats * period());
  for (std::size_t repeat = 0; repeat < repeats; ++repeat)
    copy(sweep, result.slice(repeat * period(), sweep.frames()));
  return result;
}

Measurement analyse_recording(ConstView recording, const Excitation& excitation,
                              const Timing& timing) {
  require_memory(
      3 * sample_bytes(recording.channels() + 16, recording.frames() + excitation.sweep.frames()),
      "the measurement", "use fewer repeats");
  const Signal centred = without_offset(recording, excitation);
  Signal deconvolved = deconvolve(centred, excitation.sweep[0]);
  const auto microphones = [&] {
    return deconvolved.view().channel_range(0, recording.channels() - (timing.loopback ? 1 : 0));
  };
  Measurement result;
  const double ratio =
      clock_ratio(microphones(), first_arrival(microphones(), excitation), excitation).value_or(1);
  Timing played = timing;
  if (std::abs(ratio - 1) * static_cast<double>(excitation.period()) > kHarmlessDriftFrames) {
    result.drift_ppm = 1e6 * (ratio - 1);
    deconvolved = deconvolve(resample(centred, ratio, 1), excitation.sweep[0]);
    if (timing.latency) played.latency = std::lround(static_cast<double>(*timing.latency) / ratio);
    if (excitation.repeats == 2) {
      result.warnings.emplace_back(
          "two repeats cannot tell another clock from a dropout between them; use three or more");
    }
  }
  const std::size_t arrival = first_arrival(microphones(), excitation);
  const std::size_t start = find_start(deconvolved, arrival, excitation, played, result.warnings);
  result.latency =
      static_cast<std::ptrdiff_t>(start) - static_cast<std::ptrdiff_t>(excitation.sweep.frames());
  result.arrival = arrival - start;
  average_repeats(microphones(), start, excitation, result);
  check_channels(recording, result);
  return result;
}

}  // namespace roomwire
