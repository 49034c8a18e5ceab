#include "field/learn/solo.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "dsp/fast_fft.hpp"
#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/learn/blind_response.hpp"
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
Signal direct_sounds(ConstView sound, const RoomShape& shape) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(sound.frames() + shape.frames(0.1)));
  std::size_t loudest = 0;
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    if (energy(sound[channel]) > energy(sound[loudest])) loudest = channel;
  }
  Samples reference(fft.size());
  fft.forward(sound[loudest], reference);
  std::vector<double> times(sound.channels());
  parallel_for(sound.channels(), [&](std::size_t channel) {
    Samples spectrum(fft.size());
    fft.forward(sound[channel], spectrum);
    times[channel] = lateness(fft, spectrum, reference, shape.sample_rate);
  });

  // The arrival time at a microphone that hardly hears the player is unreliable.
  const auto gain = [&](std::size_t channel) {
    return std::sqrt(energy(sound[channel]) / energy(sound[loudest]));
  };
  double first = 0;
  for (std::size_t channel = 0; channel < times.size(); ++channel) {
    if (gain(channel) > 0.3) first = std::min(first, times[channel]);
  }
  Signal response(sound.channels(), shape.taps);
  for (std::size_t channel = 0; channel < times.size(); ++channel) {
    if (times[channel] < first) continue;
    add_impulse(response[channel], kSoloOnset * shape.sample_rate + times[channel] - first,
                static_cast<float>(gain(channel)));
  }
  return response;
}

Signal delay_and_sum(ConstView sound, const Signal& direct) {
  const auto scale = static_cast<float>(1 / energy(direct));
  FilterMatrix matched(direct.channels(), Signal(1, direct.frames()));
  for (std::size_t channel = 0; channel < direct.channels(); ++channel) {
    std::ranges::reverse_copy(direct[channel], matched[channel][0].begin());
  }
  Signal source(1, sound.frames());
  BlockConvolution(matched).add_to(sound, source, direct.frames() - 1, scale);
  return source;
}

/// About four fifths, by time and by energy: a recording may end in silence.
std::size_t frames_to_fit(ConstView microphones) {
  const std::size_t step = microphones.frames() / 20;
  const double all = energy(microphones);
  std::size_t fitted = 16 * step;
  while (fitted > 10 * step && energy(microphones.slice(0, fitted)) > 0.9 * all) fitted -= step;
  return fitted;
}

struct Refined {
  RoomModel model;
  /// On the frames that were not fitted to.
  double fit_db = -100;
  std::size_t refits = 0;
};

/// Alternating least squares on the first `fitted` frames, for as long as that helps the rest.
Refined refine(FilterMatrix responses, const RoomShape& shape, ConstView microphones,
               std::size_t fitted) {
  constexpr std::size_t kMostRefits = 5;
  constexpr double kWorthwhileDb = 0.3;
  FilterFollower follower(shape);
  Refined best;
  for (std::size_t refits = 0;; ++refits) {
    RoomModel model = follower.design(std::move(responses), best.fit_db);
    const double fit_db = Explainer(model, shape).fit(microphones, fitted).power_db;
    if (fit_db < best.fit_db + kWorthwhileDb) return best;
    best = {std::move(model), fit_db, refits};
    if (refits == kMostRefits) return best;
    responses = refit(best.model, shape, std::array{Excerpt{microphones.slice(0, fitted)}});
  }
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

  const std::size_t fitted = frames_to_fit(microphones);
  const ConstView part = microphones.slice(0, fitted);
  const auto tell = [&](double done) {
    if (progress) progress("fitting the responses", done);
  };
  const RoomModel direct{{direct_sounds(part, shape)}};
  tell(0.1);
  // The first does well with little noise and sway, and the second without.
  const Refined blind =
      refine({blind_response(part, direct.responses.front(), shape.lead_in, sample_rate)}, shape,
             microphones, fitted);
  tell(0.5);
  constexpr double kPlainlyGoodDb = 20;
  Refined best = blind;
  if (blind.fit_db < kPlainlyGoodDb) {
    const Signal guess = delay_and_sum(part, direct.responses.front());
    FilterMatrix responses = direct.responses;
    for (int pass = 0; pass < 2; ++pass) {
      responses = refit_to({responses}, shape, std::array{Excerpt{part}}, {guess});
    }
    Refined summed = refine(std::move(responses), shape, microphones, fitted);
    if (summed.fit_db > best.fit_db) best = std::move(summed);
  }
  tell(0.8);

  // Now that the method is chosen, the end of the take can help too.
  Signal response =
      best.refits == 0 && best.fit_db == blind.fit_db
          ? blind_response(microphones, direct.responses.front(), shape.lead_in, sample_rate)
          : refit(best.model, shape, std::array{Excerpt{microphones}}).front();
  scale_and_add(response.samples(), 1 / gain_of(response), response.samples(), 0);
  tell(1);
  return {std::move(response), best.fit_db, Explainer(best.model, shape).fit(part, 0).power_db};
}

}  // namespace roomwire
