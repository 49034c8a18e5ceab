#include "field/learn/refit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/fir_fit.hpp"
#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/design/spectral_shaping.hpp"
#include "field/learn/explainer.hpp"
#include "field/learn/separation.hpp"
#include "field/learn/weighting.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

/// A response may grow this long before its direct sound: a player 35 cm nearer.
constexpr double kEarlierArrival = 0.001;
/// Changes are expected to fall by 60 dB in this many seconds.
constexpr double kChangeDecay = 1.2;
/// Spectra that only steer the fit are resolved to one over this many seconds.
constexpr double kSpectrumLags = 0.04;
constexpr std::size_t kSolverSteps = 16;

/// How strongly a response is held: by its source's power nearby, by the other sources', and by
/// what the error would add to the fit by chance.
constexpr double kHeldByItself = 0.01;
constexpr double kHeldByOthers = 0.01;
constexpr double kHeldByError = 4;

/// How large each tap's change is expected to be: none before the direct sound, and then decaying.
void expect_changes(const Signal& response, bool close, const RoomShape& shape,
                    std::span<float> envelope) {
  const std::size_t onset = close ? 0 : onset_of(response);
  const std::size_t first =
      std::max(shape.lead_in, onset - std::min(onset, shape.frames(kEarlierArrival)));
  const double decay = std::log(1000) / (kChangeDecay * shape.sample_rate);
  for (std::size_t tap = first; tap < envelope.size(); ++tap) {
    envelope[tap] = static_cast<float>(std::exp(-decay * (tap - first)));
  }
}

/// The mean power of the errors at each bin.
Samples error_power(const std::vector<Signal>& errors, const RoomShape& shape, const FastFft& fft) {
  constexpr std::size_t kMostMicrophones = 4;
  const std::size_t count = std::min(shape.microphones, kMostMicrophones);
  FirFit spectrum(1, 1, shape.taps);
  ROOMWIRE_ASSERT(spectrum.fft().size() == fft.size());
  for (const Signal& error : errors) {
    for (std::size_t pick = 0; pick < count; ++pick) {
      spectrum.add_inputs(error.view().channel_range(pick * shape.microphones / count, 1));
    }
  }
  spectrum.forget(1.0F / static_cast<float>(count));
  return spectrum.power(0, shape.frames(kSpectrumLags));
}

/// The power gain from a source to a microphone, at each bin. That of a close microphone may not be
/// known yet, and is taken for `close_gain`.
std::vector<double> power_gains(const Signal& response, bool close, double close_gain,
                                const FastFft& fft) {
  std::vector<double> gains(fft.bins(), close_gain);
  if (close) return gains;
  gains = smoothed_power(fft, {spectra_of(fft, response)});
  const double floor = 1e-3 * std::reduce(gains.begin(), gains.end()) / fft.bins() + 1e-30;
  for (double& gain : gains) gain = (gain + floor) / response.channels();
  return gains;
}

/// The power at a microphone of the array, over that of all the close ones.
double close_power_gain(std::span<const Excerpt> excerpts, const RoomShape& shape) {
  if (shape.close_sources() == 0) return 1;
  double array = 1e-30;
  double close = 1e-30;
  for (const Excerpt& excerpt : excerpts) {
    array += quick_energy(excerpt.inputs.channel_range(0, shape.microphones));
    close += quick_energy(excerpt.inputs.channel_range(shape.microphones, shape.close_sources()));
  }
  return array / static_cast<double>(shape.microphones) / close;
}

/// Keeps the old response where a source was weak: beside its own strong frequencies, beside the
/// error, or beside the other sources, whose cross-talk or bleed it may then be.
Signal loads_for(const FirFit& fit, const RoomModel& model, const RoomShape& shape,
                 const Samples& error, double frames, double close_gain) {
  const FastFft& fft = fit.fft();
  std::vector<Samples> powers;
  std::vector<std::vector<double>> gains;
  std::vector<double> field(fft.bins());
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    powers.push_back(fit.power(source, shape.frames(kSpectrumLags)));
    gains.push_back(power_gains(model.responses[source], shape.close[source], close_gain, fft));
    for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
      field[bin] += gains[source][bin] * powers[source][bin];
    }
  }
  const double by_error = kHeldByError * shape.taps / frames;
  Signal loads(shape.sources(), fft.bins());
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
      const double own = powers[source][bin];
      const double others = std::max(0.0, field[bin] / gains[source][bin] - own);
      loads[source][bin] = static_cast<float>(kHeldByItself * own + kHeldByOthers * others +
                                              by_error * error[bin] / gains[source][bin]);
    }
  }
  return loads;
}

}  // namespace

FilterMatrix refit(const RoomModel& model, const RoomShape& shape,
                   std::span<const Excerpt> excerpts, const std::vector<bool>& resting) {
  const Explainer explainer(model, shape);
  std::vector<Signal> sources(excerpts.size());
  parallel_for(excerpts.size(),
               [&](std::size_t at) { sources[at] = explainer.sources(excerpts[at].inputs); });
  if (shape.close_sources() == shape.sources()) {
    // With no filters to design between them, a second pass is cheap.
    const RoomModel first{refit_to(model, shape, excerpts, sources, resting)};
    return refit_to(first, shape, excerpts, std::move(sources), resting);
  }
  if (shape.sources() == 1) return refit_to(model, shape, excerpts, std::move(sources));

  std::vector<float> gains;
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    gains.push_back(shape.close[source] ? 1 : gain_of(model.responses[source]));
  }
  silence_cross_talk(sources, gains, shape);
  const CrossTalk cross_talk = find_cross_talk(sources, gains, shape);
  FilterMatrix responses = refit_to(model, shape, excerpts, std::move(sources), resting);
  reassign(cross_talk, responses, shape);
  for (std::size_t source = 0; source < resting.size(); ++source) {
    if (resting[source]) responses[source] = model.responses[source];
  }
  return responses;
}

FilterMatrix refit_to(const RoomModel& model, const RoomShape& shape,
                      std::span<const Excerpt> excerpts, std::vector<Signal> sources,
                      const std::vector<bool>& resting) {
  const BlockConvolution rendering(model.responses);
  std::vector<Signal> errors(excerpts.size());
  parallel_for(excerpts.size(), [&](std::size_t at) {
    const ConstView inputs = excerpts[at].inputs;
    errors[at] = resized(inputs.channel_range(0, shape.microphones), inputs.frames());
    rendering.add_to(sources[at], errors[at], 0, -1);
  });

  FirFit fit(shape.sources(), shape.microphones, shape.taps);
  const std::vector<TimeWeights> weights = weigh_over_time(excerpts, errors, shape);
  double frames = 1;
  for (std::size_t at = 0; at < excerpts.size(); ++at) {
    // Half of the weight goes on each side of the correlation.
    weights[at].apply_root(errors[at]);
    weights[at].apply_root(sources[at]);
    fit.add(sources[at], errors[at]);
    frames += static_cast<double>(excerpts[at].inputs.frames() - excerpts[at].pre_roll);
  }

  FirFit::Prior prior{loads_for(fit, model, shape, error_power(errors, shape, fit.fft()), frames,
                                close_power_gain(excerpts, shape)),
                      Signal(shape.sources(), shape.taps)};
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    if (!resting.empty() && resting[source]) continue;
    expect_changes(model.responses[source], shape.close[source], shape, prior.envelope[source]);
  }
  FilterMatrix responses = fit.solve(prior, kSolverSteps);
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    add(model.responses[source], responses[source]);
  }
  return responses;
}

}  // namespace roomwire
