#include "field/learn/solo_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <optional>

#include "dsp/fast_fft.hpp"
#include "dsp/kernels.hpp"
#include "field/learn/overlap.hpp"
#include "field/learn/programme.hpp"
#include "field/learn/solo.hpp"
#include "files/input_error.hpp"

namespace roomwire {
namespace {

constexpr double kSilentDb = -75;
constexpr double kQuietDb = -50;
constexpr double kShortSeconds = 10;
constexpr double kNarrowHz = 300;

/// Leaves out the rests: quarters of a second that are 30 dB under the mean.
double sounding_seconds(ConstView microphones, double sample_rate) {
  const auto hop = static_cast<std::size_t>(sample_rate / 4);
  const double rest = 1e-3 * energy(microphones) * hop / microphones.frames();
  std::size_t frames = 0;
  for (std::size_t first = 0; first < microphones.frames(); first += hop) {
    const ConstView part = microphones.slice(first, std::min(hop, microphones.frames() - first));
    if (energy(part) > rest) frames += part.frames();
  }
  return static_cast<double>(frames) / sample_rate;
}

/// Counted from 1. A converter that clips holds its peak for several samples, at whatever level the
/// file was scaled to afterwards.
std::string clipped_channels(ConstView microphones) {
  constexpr std::size_t kFewestFlatSamples = 12;
  std::string clipped;
  for (std::size_t channel = 0; channel < microphones.channels(); ++channel) {
    const float peak = peak_of(microphones.channel_range(channel, 1));
    const std::span<const float> sound = microphones[channel];
    std::size_t flat = 0;
    for (std::size_t at = 2; at < sound.size(); ++at) {
      const bool held = sound[at] == sound[at - 1] && sound[at] == sound[at - 2];
      flat += held && std::abs(sound[at]) > 0.999F * peak ? 1 : 0;
    }
    if (peak > 0.01F && flat >= kFewestFlatSamples) {
      clipped += (clipped.empty() ? "" : ", ") + std::to_string(channel + 1);
    }
  }
  return clipped;
}

/// One frequency of some microphones: [frame][microphone].
using Snapshots = std::vector<std::vector<std::complex<double>>>;

/// Removes the strongest direction, and returns the power that was there before.
double deflate(Snapshots& frames) {
  Snapshots::value_type direction = *std::ranges::max_element(
      frames, {}, [](const auto& frame) { return overlap(frame, frame).real(); });
  const auto add_along = [](auto& to, std::complex<double> gain, const auto& from) {
    for (std::size_t at = 0; at < to.size(); ++at) to[at] += gain * from[at];
  };
  for (int step = 0; step < 4; ++step) {
    Snapshots::value_type next(direction.size());
    for (const auto& frame : frames) add_along(next, overlap(frame, direction), frame);
    const double size = std::sqrt(overlap(next, next).real()) + 1e-300;
    std::ranges::transform(next, direction.begin(), [size](auto value) { return value / size; });
  }
  double power = 0;
  for (auto& frame : frames) {
    power += overlap(frame, frame).real();
    add_along(frame, -overlap(direction, frame), direction);
  }
  return power;
}

/// Each frequency at which places differ and sway matters little, in windows that outlast the
/// reverberation. Nothing if there are too few windows to judge by.
std::vector<Snapshots> snapshots_of(ConstView microphones, double sample_rate) {
  constexpr std::size_t kMostMicrophones = 8;
  constexpr std::size_t kFewestWindows = 12;
  const FastFft& fft = FastFft::of_size(std::bit_ceil(static_cast<std::size_t>(sample_rate / 2)));
  const std::size_t count = std::min(microphones.channels(), kMostMicrophones);
  const std::size_t hop = fft.size() / 2;
  if (microphones.frames() < (kFewestWindows + 1) * hop) return {};

  std::vector<std::size_t> bins;
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const double hz = std::abs(fft.angle(bin)) / (2 * std::numbers::pi) * sample_rate;
    if (hz >= 200 && hz <= 2000) bins.push_back(bin);
  }
  std::vector<Snapshots> frequencies(bins.size());
  Samples spectrum(fft.size());
  for (std::size_t first = 0; first + fft.size() <= microphones.frames(); first += hop) {
    for (Snapshots& frames : frequencies) frames.emplace_back();
    for (std::size_t pick = 0; pick < count; ++pick) {
      const std::span<const float> sound = microphones[pick * microphones.channels() / count];
      for (std::size_t at = 0; at < fft.size(); ++at) {
        const float root = std::sin(std::numbers::pi_v<float> * at / fft.size());
        spectrum[at] = root * root * sound[first + at];
      }
      fft.forward(spectrum);
      for (std::size_t at = 0; at < bins.size(); ++at) {
        frequencies[at].back().emplace_back(bin_of(spectrum, bins[at]));
      }
    }
  }
  return frequencies;
}

/// One player fills one direction at each frequency. Two fill two, while noise and sway spread
/// over many.
bool has_two_players(const std::vector<Snapshots>& frequencies) {
  if (frequencies.empty() || frequencies.front().front().size() < 3) return false;
  // Each frequency has an equal vote, or the louder player would have them all.
  double doubles = 0;
  for (Snapshots frames : frequencies) {
    const double all = deflate(frames);
    const double after_one = deflate(frames);
    const double after_two = deflate(frames);
    doubles += after_one > 0.01 * all && after_two < 0.1 * after_one ? 1 : 0;
  }
  return doubles > 0.3 * static_cast<double>(frequencies.size());
}

/// [window][later window]: from 0 if their sound comes from one direction, towards 1. Absent if too
/// few frequencies sound in both.
std::vector<std::vector<std::optional<double>>> differences_of(
    const std::vector<Snapshots>& frequencies) {
  constexpr double kFewestFrequencies = 5;
  const std::size_t windows = frequencies.front().size();
  std::vector<std::vector<double>> powers;
  double mean = 0;
  for (const Snapshots& frames : frequencies) {
    std::vector<double>& power = powers.emplace_back();
    for (const auto& frame : frames) mean += power.emplace_back(overlap(frame, frame).real());
  }
  mean /= static_cast<double>(frequencies.size() * windows);

  std::vector alike(windows, std::vector<double>(windows));
  std::vector weights = alike;
  for (std::size_t at = 0; at < frequencies.size(); ++at) {
    const std::vector<double>& power = powers[at];
    const double usual = std::reduce(power.begin(), power.end()) / static_cast<double>(windows);
    for (std::size_t one = 0; one < windows; ++one) {
      for (std::size_t other = one + 1; other < windows; ++other) {
        if (std::min(power[one], power[other]) <= 1e-3 * mean) continue;
        const double weight =
            std::min(power[one] / usual, 1.0) * std::min(power[other] / usual, 1.0);
        const double shared = std::norm(overlap(frequencies[at][one], frequencies[at][other]));
        alike[one][other] += weight * shared / (power[one] * power[other]);
        weights[one][other] += weight;
      }
    }
  }
  std::vector differences(windows, std::vector<std::optional<double>>(windows));
  for (std::size_t one = 0; one < windows; ++one) {
    for (std::size_t other = one + 1; other < windows; ++other) {
      if (weights[one][other] < kFewestFrequencies) continue;
      differences[one][other] = 1 - alike[one][other] / weights[one][other];
    }
  }
  return differences;
}

/// Noise and reverberation make a window differ from its neighbours as much as from any other.
/// Players who take turns, however many, make it differ more from those that are further off.
bool has_turns(const std::vector<Snapshots>& frequencies) {
  if (frequencies.empty()) return false;
  const auto differences = differences_of(frequencies);
  const std::size_t windows = differences.size();
  std::vector<double> nearby(windows, 1);
  for (std::size_t at = 1; at < windows; ++at) {
    nearby[at] = differences[at - 1][at].value_or(1);
    nearby[at - 1] = std::min(nearby[at - 1], nearby[at]);
  }
  double pairs = 0;
  double apart = 0;
  for (std::size_t one = 0; one < windows; ++one) {
    for (std::size_t other = one + 2; other < windows; ++other) {
      const double usual = std::max(nearby[one], nearby[other]);
      if (!differences[one][other] || usual >= 1) continue;
      ++pairs;
      apart += *differences[one][other] > 1.5 * usual + 0.1 ? 1 : 0;
    }
  }
  return apart > 0.2 * pairs;
}

}  // namespace

void require_learnable(ConstView microphones, double sample_rate, const std::string& name) {
  const auto refuse_short = [&](double seconds) {
    if (seconds >= kShortestSolo) return;
    throw InputError(fmt::format(
        "{}: it is too short, with {:.1f} s of playing; record the player alone for about 20 s",
        name, seconds));
  };
  refuse_short(static_cast<double>(microphones.frames()) / sample_rate);
  if (ProgrammeSpectrum(microphones, sample_rate).level_db() < kSilentDb) {
    throw InputError(fmt::format(
        "{}: it is too quiet to learn from, under {} dBFS; check the microphones' channels, "
        "phantom power and gain",
        name, kSilentDb));
  }
  refuse_short(sounding_seconds(microphones, sample_rate));
}

std::vector<std::string> solo_faults(ConstView microphones, double sample_rate, double fitted_db) {
  constexpr double kGoodFitDb = 12;
  constexpr double kPoorFitDb = 6;
  std::vector<std::string> faults;
  const ProgrammeSpectrum spectrum(microphones, sample_rate);
  if (const double seconds = sounding_seconds(microphones, sample_rate); seconds < kShortSeconds) {
    faults.push_back(fmt::format(
        "the take is too short for the best result, with {:.1f} s of playing; about 20 s is better",
        seconds));
  }
  if (spectrum.level_db() < kQuietDb) {
    faults.push_back(fmt::format(
        "the take is too quiet, at {:.0f} dBFS; play louder, or raise the microphones' gain",
        spectrum.level_db()));
  }
  if (spectrum.occupied_hz() < kNarrowHz) {
    faults.emplace_back(
        "the take is too narrow in pitch, so other notes are not learned; play scales over the "
        "whole range, or speak from the same place");
  }
  if (const auto clipped = clipped_channels(microphones); !clipped.empty()) {
    faults.push_back(fmt::format("the take is clipped in channel {}; lower the gain", clipped));
  }
  const std::vector<Snapshots> frequencies = snapshots_of(microphones, sample_rate);
  if (has_turns(frequencies) || (fitted_db < kGoodFitDb && has_two_players(frequencies))) {
    faults.emplace_back(
        "the take seems to be of two players or more, or of one who changes places; let one play "
        "alone");
  } else if (fitted_db < kPoorFitDb) {
    faults.emplace_back(
        "one player explains little of the take; quieten the room, and let the player keep still");
  }
  return faults;
}

}  // namespace roomwire
