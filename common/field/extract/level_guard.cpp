#include "field/extract/level_guard.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/design/spectral_shaping.hpp"

namespace roomwire {
namespace {

constexpr double kLevelSeconds = 0.05;
constexpr double kLevelFallDb = 20;
/// A level lags an attack, which is therefore also measured more quickly, and may be this much
/// more.
constexpr double kAttackSeconds = 0.01;
constexpr double kAttackMargin = 2;
/// A close microphone hears a note before the array does, so it is judged by how loud the room has
/// been, and not by how loud it is.
constexpr double kLatelyFallDb = 0.2;
/// -90 dBFS.
constexpr double kFaintestRoom = 1e-9;

/// The sources' level is only predicted, and one note can be far off. So the better they explain
/// the microphones, the further over them they may seem: these powers, at these fits.
constexpr double kTight = 2;
constexpr double kLoose = 16;
constexpr double kPoorFitDb = 10;
constexpr double kGoodFitDb = 25;
/// With no microphone to spare, any sound at all fits.
constexpr double kLooseWithNoSpare = 4;
/// A source that moves is predicted by the bank's mean gain.
constexpr double kMovingMargin = 2;

constexpr double kColourSeconds = 0.008;
constexpr std::size_t kAttackFrames = 32;

/// Reversed, for sliding_dot().
Signal colours_of(const FilterMatrix& responses, double sample_rate) {
  const auto taps = static_cast<std::size_t>(kColourSeconds * sample_rate);
  Signal colours(responses.size(), taps);
  for (std::size_t source = 0; source < responses.size(); ++source) {
    const Signal& response = responses[source];
    const double gain = gain_of(response);
    if (!(gain > 1e-12)) continue;
    const FastFft& fft = FastFft::of_size(std::bit_ceil(std::max(response.frames(), 4 * taps)));
    std::vector<double> power = smoothed_power(fft, {spectra_of(fft, response)});
    const double loudest = std::ranges::max(power);
    for (double& bin : power) bin = bin / loudest + 1e-6;
    Samples filter = minimum_phase(fft, power);
    fft.inverse(filter);
    const std::span<const float> kept = std::span(filter).first(taps);
    std::ranges::reverse_copy(kept, colours[source].begin());
    scale_and_add(colours[source], static_cast<float>(gain / std::sqrt(energy(kept))),
                  colours[source], 0);
  }
  return colours;
}

/// The share of their power that sources keep, if they are `excess` times the microphones. Past the
/// tolerance it soon brings them down to the microphones' own level.
double kept_share(double excess, double tolerance) {
  if (excess <= tolerance) return 1;
  return std::max(1 / excess, std::pow(tolerance / excess, 3));
}

}  // namespace

LevelGuard::Envelope::Envelope(const Pace& pace, double rise_seconds, double fall_db_per_second)
    : share_(1 - std::exp(-(pace.block / pace.sample_rate) / rise_seconds)),
      fall_(gain_from_decibels(-2 * fall_db_per_second * pace.block / pace.sample_rate)) {}

double LevelGuard::Envelope::add(double power) {
  if (std::isfinite(power)) mean_ += share_ * (power + 1e-30 - mean_);
  return held_ = std::max(mean_, fall_ * held_);
}

double LevelGuard::Envelope::add(ConstView block) {
  const auto samples = static_cast<double>(block.channels() * block.frames());
  return add(samples > 0 ? quick_energy(block) / samples : 0);
}

LevelGuard::LevelGuard(const Scene& scene, const std::vector<float>& gains, const Pace& pace)
    : sample_rate_(pace.sample_rate),
      coloured_(1, pace.block),
      heard_(pace, kLevelSeconds, kLevelFallDb),
      heard_lately_(pace, kLevelSeconds, kLatelyFallDb),
      rendered_(heard_),
      unexplained_(heard_),
      predicted_(heard_),
      predicted_attack_(pace, kAttackSeconds, kLevelFallDb),
      predicted_close_(heard_),
      let_through_(heard_),
      sources_(gains.size(), heard_),
      powers_(gains.size()),
      gains_(gains.size(), 1) {
  for (const Source& source : scene.sources) close_.push_back(source.close);
  const auto extracted = static_cast<std::size_t>(std::ranges::count(close_, false));
  const bool spare = extracted < 2 || extracted < scene.bank->shape().channels;
  const double margin = scene.moves() ? kMovingMargin : 1;
  most_tolerance_ = margin * (spare ? kLoose : kLooseWithNoSpare);
  least_tolerance_ = margin * kTight;

  FilterMatrix responses = scene.responses();
  for (std::size_t source = 0; source < gains.size(); ++source) {
    if (!scene.sources[source].moves) continue;
    const std::span<float> taps = responses[source].samples();
    scale_and_add(taps, gains[source] / (gain_of(responses[source]) + 1e-20F), taps, 0);
  }
  colours_.fill(colours_of(responses, sample_rate_));
  recent_ = Signal(gains.size(), colours_[0].frames() - 1 + pace.block);
}

void LevelGuard::stage(const FilterMatrix& responses) {
  copy(colours_of(responses, sample_rate_), colours_[++staged_ % colours_.size()]);
}

void LevelGuard::hear(ConstView microphones) {
  const double power = quick_energy(microphones) /
                       static_cast<double>(microphones.channels() * microphones.frames());
  heard_.add(power + kFaintestRoom);
  heard_lately_.add(power + kFaintestRoom);
}

double LevelGuard::tolerance() const {
  const double fit_db = decibels(*heard_ / (*unexplained_ + 1e-30));
  const double trust = std::clamp((fit_db - kPoorFitDb) / (kGoodFitDb - kPoorFitDb), 0.0, 1.0);
  return least_tolerance_ * std::pow(most_tolerance_ / least_tolerance_, trust);
}

/// The power to which the loudest sources are cut, so that a quiet one beside them is left alone.
double LevelGuard::ceiling_for(double share) const {
  double allowed = 0;
  for (const Envelope& source : sources_) allowed += share * *source;
  double ceiling = allowed / static_cast<double>(sources_.size());
  for (std::size_t round = 1; round < sources_.size(); ++round) {
    double left = allowed;
    double over = 0;
    for (const Envelope& source : sources_) *source > ceiling ? over += 1 : left -= *source;
    if (over > 0) ceiling = left / over;
  }
  return ceiling;
}

void LevelGuard::turn_down(View sources) {
  const Signal& colours = colours_[swap_ % colours_.size()];
  double predicted = 0;
  double close = 0;
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    const std::span<float> recent = recent_[source];
    std::shift_left(recent.begin(), recent.end(), std::ssize(sources[source]));
    std::ranges::copy(sources[source], recent.last(sources.frames()).begin());
    sliding_dot(recent, colours[source], coloured_[0]);
    powers_[source] = quick_energy(coloured_) / static_cast<double>(sources.frames());
    sources_[source].add(powers_[source]);
    predicted += powers_[source];
    if (close_[source]) close += powers_[source];
  }
  // What was really rendered comes too late to stop an attack, but catches what is mispredicted.
  const double unguarded = *rendered_ * *predicted_ / (*let_through_ + 1e-30);
  const double attack = predicted_attack_.add(predicted) / kAttackMargin;
  const double level = predicted_.add(predicted);
  const double close_share = std::min(1.0, predicted_close_.add(close) / level);
  const double over = tolerance() / (1 - close_share + close_share * *heard_ / *heard_lately_);
  const double share = std::min({kept_share(level / *heard_, over),
                                 kept_share(attack / *heard_, kAttackMargin * over),
                                 kept_share(unguarded / *heard_, kTight)});

  const double ceiling = share < 1 ? ceiling_for(share) : INFINITY;
  double let_through = 0;
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    const double kept = *sources_[source] > ceiling ? ceiling / *sources_[source] : 1;
    apply(source, static_cast<float>(std::sqrt(kept)), sources[source]);
    let_through += kept * powers_[source];
  }
  let_through_.add(let_through);
  least_gain_.store(std::ranges::min(gains_), std::memory_order_relaxed);
}

void LevelGuard::apply(std::size_t source, float gain, std::span<float> sound) {
  const float from = std::exchange(gains_[source], gain);
  if (from == 1 && gain == 1) return;
  const auto glide =
      static_cast<float>(gain < from / 2 ? std::min(kAttackFrames, sound.size()) : sound.size());
  for (std::size_t at = 0; at < sound.size(); ++at) {
    sound[at] *= from + (gain - from) * std::min(1.0F, static_cast<float>(at + 1) / glide);
  }
}

void LevelGuard::compare(ConstView rendered, ConstView residual, std::uint64_t swap) {
  rendered_.add(rendered);
  unexplained_.add(residual);
  swap_ = swap;
}

double LevelGuard::reduction_db() const {
  return std::abs(2 * decibels(least_gain_.load(std::memory_order_relaxed)));
}

}  // namespace roomwire
