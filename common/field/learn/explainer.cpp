#include "field/learn/explainer.hpp"

#include "dsp/kernels.hpp"
#include "field/hearing/hearing.hpp"

namespace roomwire {
namespace {

/// The mean share of `part` in what can be heard of `whole`, at a few of the microphones.
double audible_share(ConstView whole, ConstView part, double sample_rate) {
  constexpr std::size_t kStretch = 512;
  constexpr std::size_t kMicrophonesHeard = 4;
  constexpr float kMostShare = 4;
  BandMeter meter({sample_rate, kStretch / 2, kStretch / 2});
  ProgrammeLevel programme;
  programme.hear(quick_energy(whole) / static_cast<double>(whole.channels() * whole.frames() + 1),
                 1);
  double sum = 0;
  double count = 1e-9;
  for (std::size_t start = 0; start + kStretch <= whole.frames(); start += kStretch, ++count) {
    Bands masker = programme.thresholds();
    Bands left{};
    for (std::size_t pick = 0; pick < kMicrophonesHeard; ++pick) {
      const std::size_t microphone = pick * whole.channels() / kMicrophonesHeard;
      add(meter.measure(whole[microphone].subspan(start, kStretch)), masker,
          1.F / kMicrophonesHeard);
      add(meter.measure(part[microphone].subspan(start, kStretch)), left, 1.F / kMicrophonesHeard);
    }
    for (std::size_t band = 0; band < kBands; ++band) {
      sum += band_importance()[band] * std::min(left[band] / masker[band], kMostShare);
    }
  }
  return sum / count;
}

}  // namespace

Signal Explainer::sources(ConstView inputs) const {
  Signal sources(extraction_.outputs(), inputs.frames());
  extraction_.add_to(inputs, sources, delay_);
  return sources;
}

Signal Explainer::residual(ConstView inputs, ConstView sources) const {
  Signal residual = resized(inputs.channel_range(0, rendering_.outputs()), inputs.frames());
  rendering_.add_to(sources, residual, 0, -1);
  return residual;
}

Explainer::Fit Explainer::fit(ConstView inputs, std::size_t first) const {
  const std::size_t frames = inputs.frames() - std::min(inputs.frames(), first + delay_);
  const Signal left = residual(inputs, sources(inputs));
  const ConstView heard = inputs.channel_range(0, left.channels()).slice(first, frames);
  const double power = quick_energy(heard);
  return {decibels(power / (quick_energy(left.slice(first, frames)) + 1e-12 * power + 1e-30)),
          -decibels(audible_share(heard, left.slice(first, frames), sample_rate_))};
}

}  // namespace roomwire
