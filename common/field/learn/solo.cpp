#include "field/learn/solo.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "dsp/fast_fft.hpp"
#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/learn/dereverberation.hpp"
#include "field/learn/explainer.hpp"
#include "field/learn/filter_follower.hpp"
#include "field/learn/refit.hpp"

namespace roomwire {
namespace {

/// Sound crosses an array 8 m wide in this many seconds.
constexpr double kWidestSpread = 0.025;
constexpr double kLookahead = 0.005;

/// How much later than the reference a channel hears the sound, in samples, by the phase transform
/// (GCC-PHAT). Both are spectra.
double lateness(const FastFft& fft, std::span<const float> channel,
                std::span<const float> reference, double sample_rate) {
  constexpr double kHighestHz = 6000;
  Samples cross(fft.size());
  correlate_add(channel, reference, cross);
  const auto reach = static_cast<std::size_t>(kWidestSpread * sample_rate);
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const std::complex<float> value = bin_of(cross, bin);
    const bool heard = std::abs(fft.angle(bin)) / (2 * std::numbers::pi) * sample_rate < kHighestHz;
    // The delay by `reach` makes every lag positive.
    const std::complex<float> delay(std::polar(1.0, fft.angle(bin) * reach));
    set_bin(cross, bin, heard ? delay * value / (std::abs(value) + 1e-20F) : 0);
  }
  fft.inverse(cross);
  const auto top =
      static_cast<double>(std::max_element(cross.data(), &cross[2 * reach]) - cross.data());
  double best = top;
  for (double time = top - 1; time < top + 1; time += 0.05) {
    if (sample_at(cross, time) > sample_at(cross, best)) best = time;
  }
  return best - static_cast<double>(reach);
}

/// A response of single impulses.
Signal direct_sounds(ConstView early, const RoomShape& shape) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(early.frames() + shape.frames(0.1)));
  std::size_t loudest = 0;
  for (std::size_t channel = 0; channel < early.channels(); ++channel) {
    if (energy(early[channel]) > energy(early[loudest])) loudest = channel;
  }
  Samples reference(fft.size());
  fft.forward(early[loudest], reference);
  std::vector<double> times(early.channels());
  parallel_for(early.channels(), [&](std::size_t channel) {
    Samples spectrum(fft.size());
    fft.forward(early[channel], spectrum);
    times[channel] = lateness(fft, spectrum, reference, shape.sample_rate);
  });

  // A microphone that hardly hears the player has no time to trust.
  const auto gain = [&](std::size_t channel) {
    return std::sqrt(energy(early[channel]) / energy(early[loudest]));
  };
  double first = 0;
  for (std::size_t channel = 0; channel < times.size(); ++channel) {
    if (gain(channel) > 0.3) first = std::min(first, times[channel]);
  }
  Signal response(early.channels(), shape.taps);
  for (std::size_t channel = 0; channel < times.size(); ++channel) {
    if (times[channel] < first) continue;
    add_impulse(response[channel], kSoloOnset * shape.sample_rate + times[channel] - first,
                static_cast<float>(gain(channel)));
  }
  return response;
}

Signal delay_and_sum(ConstView early, const Signal& direct) {
  const auto scale = static_cast<float>(1 / energy(direct));
  FilterMatrix matched(direct.channels(), Signal(1, direct.frames()));
  for (std::size_t channel = 0; channel < direct.channels(); ++channel) {
    std::ranges::reverse_copy(direct[channel], matched[channel][0].begin());
  }
  Signal source(1, early.frames());
  BlockConvolution(matched).add_to(early, source, direct.frames() - 1, scale);
  return source;
}

}  // namespace

SoloResult learn_solo(ConstView microphones, double sample_rate, std::size_t taps,
                      const Progress& progress) {
  RoomShape shape{.sample_rate = sample_rate,
                  .microphones = microphones.channels(),
                  .close = {false},
                  .taps = taps,
                  .filter_taps = 2 * taps};
  shape.delay = shape.frames(kSoloOnset + kLookahead);
  shape.lead_in = shape.frames(kSoloOnset / 2);

  const std::size_t fitted = microphones.frames() * 4 / 5;
  const std::array part{Excerpt{microphones.slice(0, fitted)}};
  const std::array whole{Excerpt{microphones}};
  const Signal early = dereverberate(microphones, sample_rate, progress);
  RoomModel model{{direct_sounds(early, shape)}};
  const Signal guess = delay_and_sum(early.slice(0, fitted), model.responses.front());
  for (int pass = 0; pass < 2; ++pass) {
    model.responses = refit_to(model, shape, part, {guess});
  }

  FilterFollower follower(shape);
  const int rounds = static_cast<int>(6);
  double fit_db = -100;
  RoomModel best;
  for (int round = 0; round < rounds; ++round) {
    if (progress) progress("fitting the responses", static_cast<double>(round) / rounds);
    model = follower.design(std::move(model.responses), fit_db);
    const double fresh_db = Explainer(model, shape).fit_db(microphones, fitted);
    const bool rising = fresh_db > fit_db + 0.2;
    if (fresh_db > fit_db) std::tie(best, fit_db) = std::tie(model, fresh_db);
    if (!rising) break;
    model.responses = refit(model, shape, part);
  }

  Signal response = std::move(refit(best, shape, whole).front());
  scale_and_add(response.samples(), 1 / gain_of(response), response.samples(), 0);
  if (progress) progress("fitting the responses", 1);
  return {std::move(response), fit_db};
}

}  // namespace roomwire
