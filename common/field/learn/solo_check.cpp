#include "field/learn/solo_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>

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

/// In windows that outlast the reverberation, one player fills one direction at each frequency.
/// Two fill two, while noise and sway spread over many.
bool has_two_players(ConstView microphones, double sample_rate) {
  constexpr std::size_t kMostMicrophones = 8;
  constexpr std::size_t kFewestWindows = 12;
  const FastFft& fft = FastFft::of_size(std::bit_ceil(static_cast<std::size_t>(sample_rate / 2)));
  const std::size_t count = std::min(microphones.channels(), kMostMicrophones);
  const std::size_t hop = fft.size() / 2;
  if (count < 3 || microphones.frames() < (kFewestWindows + 1) * hop) return false;

  std::vector<Signal> spectra;
  for (std::size_t first = 0; first + fft.size() <= microphones.frames(); first += hop) {
    Signal& frame = spectra.emplace_back(count, fft.size());
    for (std::size_t pick = 0; pick < count; ++pick) {
      const std::span<const float> sound = microphones[pick * microphones.channels() / count];
      for (std::size_t at = 0; at < fft.size(); ++at) {
        const float root = std::sin(std::numbers::pi_v<float> * at / fft.size());
        frame[pick][at] = root * root * sound[first + at];
      }
      fft.forward(frame[pick]);
    }
  }
  // Each frequency has an equal vote, or the louder player would have them all.
  double votes = 0;
  double doubles = 0;
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const double hz = std::abs(fft.angle(bin)) / (2 * std::numbers::pi) * sample_rate;
    if (hz < 200 || hz > 2000) continue;
    Snapshots frames(spectra.size());
    for (std::size_t at = 0; at < spectra.size() * count; ++at) {
      frames[at / count].emplace_back(bin_of(spectra[at / count][at % count], bin));
    }
    const double all = deflate(frames);
    const double after_one = deflate(frames);
    const double after_two = deflate(frames);
    ++votes;
    doubles += after_one > 0.01 * all && after_two < 0.1 * after_one ? 1 : 0;
  }
  return doubles > 0.3 * votes;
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
  if (fitted_db < kGoodFitDb && has_two_players(microphones, sample_rate)) {
    faults.emplace_back(
        "the take seems to be of two players, or of one in two places; let one play alone");
  } else if (fitted_db < kPoorFitDb) {
    faults.emplace_back(
        "one player explains little of the take; quieten the room, and let the player keep still");
  }
  return faults;
}

}  // namespace roomwire
