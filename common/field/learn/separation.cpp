#include "field/learn/separation.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "dsp/block_convolution.hpp"
#include "dsp/fir_fit.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// In seconds: the moments that are weighed, the filters' length, and how early they begin.
constexpr double kMoment = 0.04;
constexpr double kFilterLength = 0.1;
constexpr double kFilterLead = 0.0003;
/// No moment is trusted to show cross-talk that is weaker than this.
constexpr float kLeastCrossTalk = 0.01F;
/// Before any sound is seen, cross-talk is expected to have about this share of the power.
constexpr float kExpectedCrossTalk = 0.033F;
constexpr std::size_t kSeparationSteps = 6;

/// Weighs two sources, moment by moment and frequency by frequency, by how much they tell of the
/// first one's cross-talk in the second: most where the second is itself quiet.
class Spotlight {
 public:
  explicit Spotlight(const RoomShape& shape)
      : fft_(FastFft::of_size(std::bit_ceil(shape.frames(kMoment)))), window_(fft_.size()) {
    for (std::size_t at = 0; at < window_.size(); ++at) {
      window_[at] = static_cast<float>(std::sin(std::numbers::pi * at / fft_.size()));
    }
  }

  /// Returns `from` times the weight's root, and `into` times the weight. The weight is one over
  /// the variance of what is left, so a fit's correlations count independent samples.
  Signal weigh(std::span<const float> from, std::span<const float> into, float gain_ratio) const {
    const auto bins = static_cast<float>(fft_.bins());
    const auto silent =
        static_cast<float>(1e-5 * (energy(into) + energy(from) * gain_ratio * gain_ratio) /
                           from.size()) +
        1e-20F;
    Signal weighted(2, from.size());
    Signal spectra(2, fft_.size());
    for (std::size_t first = 0; first + fft_.size() <= from.size(); first += fft_.bins()) {
      std::ranges::transform(window_, from.subspan(first), spectra[0].begin(), std::multiplies{});
      std::ranges::transform(window_, into.subspan(first), spectra[1].begin(), std::multiplies{});
      fft_.forward(spectra[0]);
      fft_.forward(spectra[1]);
      for (std::size_t bin = 0; bin < fft_.bins(); ++bin) {
        const std::complex<float> a = bin_of(spectra[0], bin);
        const std::complex<float> b = bin_of(spectra[1], bin);
        const float strong = std::norm(a) * gain_ratio * gain_ratio / bins;
        const float weak = std::norm(b) / bins + silent;
        const float lead = strong / (strong + weak);
        const float weight = lead * lead / (weak + kLeastCrossTalk * strong);
        set_bin(spectra[0], bin, a * (std::sqrt(weight) / bins));
        set_bin(spectra[1], bin, b * (weight / bins));
      }
      for (std::size_t row = 0; row < 2; ++row) {
        fft_.inverse(spectra[row]);
        std::ranges::transform(window_, spectra[row], spectra[row].begin(), std::multiplies{});
        scale_and_add(weighted[row].subspan(first, fft_.size()), 1, spectra[row], 1);
      }
    }
    return weighted;
  }

 private:
  const FastFft& fft_;
  Samples window_;
};

Signal find_one(const std::vector<Signal>& sources, std::size_t from, std::size_t into,
                float gain_ratio, std::size_t lead, std::size_t taps, const RoomShape& shape) {
  const Spotlight spotlight(shape);
  FirFit fit(1, 1, taps);
  for (const Signal& excerpt : sources) {
    const Signal weighted = spotlight.weigh(excerpt[from], excerpt[into], gain_ratio);
    fit.add_inputs(weighted.view().channel_range(0, 1));
    fit.add_outputs(excerpt.view().channel_range(from, 1).slice(lead, excerpt.frames() - lead),
                    weighted.view().channel_range(1, 1));
  }
  // With few moments to go by, the filter stays near zero.
  FirFit::Prior prior{Signal(1, fit.fft().bins())};
  std::ranges::fill(prior.load[0],
                    static_cast<float>(taps) / (kExpectedCrossTalk * gain_ratio * gain_ratio));
  return std::move(fit.solve(prior, kSeparationSteps).front());
}

}  // namespace

CrossTalk find_cross_talk(const std::vector<Signal>& sources, const std::vector<float>& gains,
                          const RoomShape& shape) {
  const std::size_t taps = std::min(shape.frames(kFilterLength), shape.taps / 2);
  CrossTalk found{shape.frames(kFilterLead),
                  FilterMatrix(shape.sources(), Signal(shape.sources(), taps))};
  for (std::size_t from = 0; from < shape.sources(); ++from) {
    for (std::size_t into = 0; into < shape.sources(); ++into) {
      if (into == from || shape.close[into]) continue;
      copy(find_one(sources, from, into, gains[from] / gains[into], found.lead, taps, shape),
           found.filters[from].view().channel_range(into, 1));
    }
  }
  return found;
}

void reassign(const CrossTalk& cross_talk, FilterMatrix& responses, const RoomShape& shape) {
  const BlockConvolution rendering(responses);
  for (std::size_t from = 0; from < responses.size(); ++from) {
    rendering.add_to(cross_talk.filters[from], responses[from], cross_talk.lead);
    silence(responses[from].slice(0, shape.lead_in));
  }
}

}  // namespace roomwire
