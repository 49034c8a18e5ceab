#include "room-tool/report/acoustics.hpp"

#include <cmath>
#include <numeric>

#include "room/cleaning.hpp"

namespace roomwire {
namespace {

constexpr double kDirectSeconds = 0.0025;
constexpr double kWeakShare = 1e-3;
constexpr double kFitTopDb = -5;
constexpr double kLongestFitDb = 30;
constexpr double kShortestFitDb = 8;
constexpr std::size_t kDirectSteps = 5;
constexpr std::size_t kFewestFitPoints = 5;

std::size_t peak_tap(std::span<const float> taps) {
  const auto peak = std::ranges::max_element(taps, {}, [](float tap) { return std::abs(tap); });
  return static_cast<std::size_t>(peak - taps.begin());
}

/// Schroeder's backward integral, with the noise's share taken out of each step.
std::vector<double> decay_curve(ConstView decay, double noise, double sample_rate) {
  const double step = Acoustics::kDecayStepSeconds * sample_rate;
  std::vector<double> curve;
  for (std::size_t first = 0; first < decay.frames();) {
    const auto next = std::lround(step * static_cast<double>(curve.size() + 1));
    const std::size_t count = std::min<std::size_t>(next, decay.frames()) - first;
    const double floor = noise * static_cast<double>(count * decay.channels());
    curve.push_back(std::max(0.0, energy(decay.slice(first, count)) - floor));
    first += count;
  }
  std::partial_sum(curve.rbegin(), curve.rend(), curve.rbegin());
  std::erase(curve, 0.0);
  const double whole = curve.empty() ? 1 : curve.front();
  for (double& level : curve) level = decibels(level / whole);
  return curve;
}

std::optional<double> reverberation_time(std::span<const double> levels) {
  const auto steps_above = [&](double db) {
    return static_cast<std::size_t>(
        std::ranges::count_if(levels, [db](double level) { return level >= db; }));
  };
  // The curve's start is the direct sound's cliff, and its end bends down where it was cut.
  levels = levels.first(levels.size() * 2 / 3);
  const std::size_t first = std::max(steps_above(kFitTopDb), kDirectSteps);
  if (first >= levels.size()) return std::nullopt;
  levels = levels.subspan(first, steps_above(levels[first] - kLongestFitDb) - first);
  if (levels.size() < kFewestFitPoints || levels.front() - levels.back() < kShortestFitDb)
    return std::nullopt;
  double covariance = 0;
  double variance = 0;
  for (double step = (1 - static_cast<double>(levels.size())) / 2; const double level : levels) {
    covariance += step * level;
    variance += step * step;
    ++step;
  }
  return -60 * variance / covariance * Acoustics::kDecayStepSeconds;
}

std::vector<std::size_t> weak_channels(ConstView response) {
  std::vector<double> energies;
  for (std::size_t i = 0; i < response.channels(); ++i) energies.push_back(energy(response[i]));
  std::vector<double> sorted = energies;
  std::ranges::sort(sorted);
  std::vector<std::size_t> weak;
  for (std::size_t i = 0; i < energies.size(); ++i) {
    if (energies[i] < kWeakShare * sorted[sorted.size() / 2]) weak.push_back(i + 1);
  }
  return weak;
}

}  // namespace

Acoustics analyse_acoustics(ConstView response, double sample_rate) {
  Signal clean = resized(response, response.frames());
  remove_dc(clean);
  const std::size_t end = taps_above_noise(clean, sample_rate);
  const double noise = noise_power(clean);
  const auto reach = static_cast<std::size_t>(kDirectSeconds * sample_rate);

  Acoustics result{.weak_microphones = weak_channels(clean)};
  std::size_t start = end;
  double direct = 0;
  double late = 0;
  for (std::size_t channel = 0; channel < clean.channels(); ++channel) {
    if (std::ranges::count(result.weak_microphones, channel + 1) > 0) continue;
    const std::span<const float> taps = clean.slice(0, end)[channel];
    const std::size_t peak = peak_tap(taps);
    const std::size_t first = peak - std::min(peak, reach);
    const std::size_t last = std::min(peak + reach, end);
    start = std::min(start, first);
    direct += energy(taps.subspan(first, last - first));
    late += energy(taps.subspan(last));
  }
  result.direct_to_reverberant_db = decibels(direct) - decibels(late);
  result.above_noise_db =
      decibels(direct + late) - decibels(noise * static_cast<double>(clean.samples().size()));
  result.decay_db = decay_curve(clean.slice(start, end - start), noise, sample_rate);
  result.rt60_s = reverberation_time(result.decay_db);
  return result;
}

}  // namespace roomwire
