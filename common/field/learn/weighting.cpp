#include "field/learn/weighting.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "dsp/fir_fit.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

constexpr double kHopSeconds = 0.1;
constexpr double kFadeSeconds = 0.4;
/// A source with this share of the loudest one's power is taken to rest.
constexpr float kFaint = 0.02F;
/// So is a weaker source if a filter could make this much of it from a stronger one.
constexpr double kCopyCoherence = 0.5;

/// The energy of each hop, or of a neighbour within `reach` if that is larger.
std::vector<float> peak_energies(ConstView sound, std::size_t hop, std::size_t reach) {
  std::vector<float> peaks(sound.frames() / hop + 2);
  for (std::size_t at = 0; at * hop < sound.frames(); ++at) {
    const float own = quick_energy(sound.slice(at * hop, std::min(hop, sound.frames() - at * hop)));
    const std::size_t end = std::min(peaks.size(), at + reach + 2);
    for (std::size_t near = at - std::min(at, reach); near < end; ++near) {
      peaks[near] = std::max(peaks[near], own);
    }
  }
  return peaks;
}

/// A fit's weight must change slowly beside the responses' decay.
void smooth(std::vector<float>& values) {
  for (int pass = 0; pass < 2; ++pass) {
    float before = values.front();
    for (std::size_t at = 0; at + 1 < values.size(); ++at) {
      before = std::exchange(values[at], (before + 2 * values[at] + values[at + 1]) / 4);
    }
  }
}

float fade(double share) {
  return static_cast<float>(
      std::pow(std::sin(std::numbers::pi / 2 * std::clamp(share, 0., 1.)), 2));
}

/// The share of source `weak`'s power that a filter could make from source `strong`.
double coherence(const FirFit& correlations, std::size_t weak, std::size_t strong,
                 std::size_t lags) {
  const Samples cross = correlations.cross_power(weak, strong, lags);
  const Samples own = correlations.power(weak, lags);
  const Samples other = correlations.power(strong, lags);
  double shared = 0;
  for (std::size_t bin = 0; bin < own.size(); ++bin) {
    shared += std::min<double>(
        own[bin], std::norm(std::complex<double>(bin_of(cross, bin))) / (other[bin] + 1e-30));
  }
  return shared / (std::reduce(own.begin(), own.end(), 0.0) + 1e-30);
}

/// For each source, whether all these excerpts hold little of it but a copy of a stronger one.
std::vector<bool> find_copies(const std::vector<Signal>& sources, const std::vector<float>& gains,
                              const RoomShape& shape) {
  FirFit correlations(shape.sources(), 1, shape.taps);
  std::vector<double> powers(shape.sources());
  for (const Signal& excerpt : sources) {
    correlations.add_inputs(excerpt);
    for (std::size_t source = 0; source < powers.size(); ++source) {
      powers[source] += gains[source] * gains[source] * energy(excerpt[source]);
    }
  }
  std::vector<bool> copies(shape.sources());
  for (std::size_t weak = 0; weak < powers.size(); ++weak) {
    for (std::size_t strong = 0; strong < powers.size() && !copies[weak]; ++strong) {
      copies[weak] = powers[weak] < 0.5 * powers[strong] &&
                     coherence(correlations, weak, strong, shape.taps) > kCopyCoherence;
    }
  }
  return copies;
}

}  // namespace

void TimeWeights::apply_root(View sound) const {
  Samples roots(sound.frames());
  for (std::size_t frame = 0; frame < roots.size(); ++frame) {
    const std::size_t at = frame / hop;
    const float share = static_cast<float>(frame - at * hop) / static_cast<float>(hop);
    roots[frame] = (1 - share) * std::sqrt(values[at]) + share * std::sqrt(values[at + 1]);
  }
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    std::ranges::transform(sound[channel], roots, sound[channel].begin(), std::multiplies{});
  }
}

std::vector<TimeWeights> weigh_over_time(std::span<const Excerpt> excerpts,
                                         const std::vector<Signal>& errors,
                                         const RoomShape& shape) {
  const std::size_t hop = shape.frames(kHopSeconds);
  std::vector<TimeWeights> weights;
  std::vector<float> all;
  for (const Signal& error : errors) {
    const std::vector<float>& peaks =
        weights.emplace_back(hop, peak_energies(error, hop, 2)).values;
    all.insert(all.end(), peaks.begin(), peaks.end());
  }
  const auto middle = all.begin() + std::ssize(all) * 2 / 3;
  std::ranges::nth_element(all, middle);
  const float usual = 2 * *middle + 1e-20F;

  const double ramp = kFadeSeconds * shape.sample_rate;
  for (std::size_t excerpt = 0; excerpt < excerpts.size(); ++excerpt) {
    const auto& [inputs, pre_roll, weight] = excerpts[excerpt];
    std::vector<float>& values = weights[excerpt].values;
    for (float& value : values) value = weight * usual / (usual + value);
    smooth(values);
    const double first = static_cast<double>(pre_roll) - ramp / 2;
    const double end = static_cast<double>(inputs.frames()) - static_cast<double>(shape.delay);
    for (std::size_t at = 0; at < values.size(); ++at) {
      const auto frame = static_cast<double>(at * hop);
      values[at] *= fade((frame - std::max(first, 0.0)) / ramp) * fade((end - frame) / ramp);
    }
  }
  return weights;
}

void silence_cross_talk(std::vector<Signal>& sources, const std::vector<float>& gains,
                        const RoomShape& shape) {
  const std::vector<bool> copies = find_copies(sources, gains, shape);
  const std::size_t hop = shape.frames(kHopSeconds);
  for (Signal& excerpt : sources) {
    std::vector<TimeWeights> gates;
    std::vector<float> loudest(excerpt.frames() / hop + 2);
    for (std::size_t source = 0; source < shape.sources(); ++source) {
      gates.push_back({hop, peak_energies(excerpt.view().channel_range(source, 1), hop, 2)});
      for (std::size_t at = 0; at < loudest.size(); ++at) {
        gates[source].values[at] *= gains[source] * gains[source];
        loudest[at] = std::max(loudest[at], gates[source].values[at]);
      }
    }
    for (std::size_t source = 0; source < shape.sources(); ++source) {
      if (shape.close[source]) continue;
      std::vector<float>& gate = gates[source].values;
      for (std::size_t at = 0; at < gate.size(); ++at) {
        gate[at] = copies[source] || gate[at] < kFaint * loudest[at] ? 0 : 1;
      }
      gates[source].apply_root(excerpt.view().channel_range(source, 1));
    }
  }
}

}  // namespace roomwire
