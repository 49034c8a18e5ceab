#include "field/learn/blind_response.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>

#include "dsp/fast_fft.hpp"
#include "dsp/kernels.hpp"
#include "field/learn/overlap.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

using Column = std::vector<std::complex<float>>;

std::size_t rank_among(std::size_t bins, double angle) {
  return static_cast<std::size_t>(std::abs(angle) / std::numbers::pi * static_cast<double>(bins));
}

/// One transform of the whole recording, in which convolution is exactly a product.
Signal whole_spectra(ConstView microphones, const FastFft& fft, double sample_rate) {
  const auto fade = std::min(static_cast<std::size_t>(sample_rate / 2), microphones.frames() / 8);
  Signal spectra = resized(microphones, fft.size());
  parallel_for(spectra.channels(), [&](std::size_t channel) {
    const std::span<float> sound = spectra[channel].first(microphones.frames());
    for (std::size_t at = 0; at < fade; ++at) {
      const auto root = static_cast<float>(std::sin(std::numbers::pi / 2 * at / fade));
      sound[at] *= root * root;
      sound[sound.size() - 1 - at] *= root * root;
    }
    fft.forward(spectra[channel]);
  });
  return spectra;
}

/// Makes `direction` the columns' principal one, and returns its share of their power.
float principal_direction(std::vector<Column>& columns, Column& direction) {
  float mean = 1e-30F;
  for (const Column& column : columns) mean += overlap(column, column).real() / columns.size();
  float total = 1e-30F;
  float strongest = -1;
  for (Column& column : columns) {
    // Even weights keep the estimate at the middle of the band.
    const float power = overlap(column, column).real();
    const float scale = 1 / std::sqrt(power + 0.3F * mean);
    for (std::complex<float>& value : column) value *= scale;
    total += power * scale * scale;
    if (power > strongest) std::tie(strongest, direction) = std::tie(power, column);
  }
  float along = 0;
  for (int step = 0; step < 3; ++step) {
    Column next(direction.size());
    for (const Column& column : columns) {
      const std::complex<float> gain = overlap(column, direction);
      for (std::size_t at = 0; at < next.size(); ++at) next[at] += gain * column[at];
    }
    along = std::sqrt(overlap(next, next).real());
    for (std::size_t at = 0; at < next.size(); ++at) direction[at] = next[at] / (along + 1e-30F);
  }
  return along / total;
}

/// For each bin of a transform, a direction among the microphones, and how far to trust it.
struct Directions {
  Signal spectra;
  Samples trust;
};

Directions find_directions(ConstView microphones, const FastFft& fft, double sample_rate) {
  const FastFft& whole =
      FastFft::of_size(std::max(std::bit_ceil(microphones.frames()), 2 * fft.size()));
  const Signal heard = whole_spectra(microphones, whole, sample_rate);
  std::vector<std::size_t> in_order(whole.bins());
  for (std::size_t bin = 0; bin < whole.bins(); ++bin) {
    in_order[rank_among(whole.bins(), whole.angle(bin))] = bin;
  }

  Directions found{Signal(heard.channels(), fft.size()), Samples(fft.bins())};
  std::vector columns(whole.bins() / fft.bins(), Column(heard.channels()));
  Column direction;
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const std::size_t first = rank_among(fft.bins(), fft.angle(bin)) * columns.size();
    for (std::size_t part = 0; part < columns.size(); ++part) {
      const std::size_t fine = in_order[first + part];
      const bool mirrored = whole.angle(fine) * fft.angle(bin) < 0;
      for (std::size_t channel = 0; channel < heard.channels(); ++channel) {
        const std::complex<float> value = bin_of(heard[channel], fine);
        columns[part][channel] = mirrored ? std::conj(value) : value;
      }
    }
    found.trust[bin] = std::clamp(3 * principal_direction(columns, direction) - 2, 0.0F, 1.0F);
    for (std::size_t channel = 0; channel < heard.channels(); ++channel) {
      set_bin(found.spectra[channel], bin, direction[channel]);
    }
  }
  return found;
}

/// Moves the responses towards their directions. `flat` gives them unit power at every frequency,
/// which a room nearly has when it is heard from many places.
void project_onto(const Directions& directions, const FastFft& fft, bool flat, Signal& spectra) {
  Samples common(fft.size());
  for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
    correlate_add(spectra[channel], directions.spectra[channel], common);
  }
  Samples kept(fft.size());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const std::complex<float> gain = bin_of(common, bin);
    const float size = flat ? std::sqrt(std::norm(gain)) + 1e-9F : 1;
    set_bin(common, bin, gain * (directions.trust[bin] / size));
    kept[bin] = 1 - directions.trust[bin];
  }
  for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
    multiply(spectra[channel], kept, spectra[channel]);
    multiply_add(directions.spectra[channel], common, spectra[channel]);
  }
}

struct Stage {
  std::size_t steps;
  bool flat;
  /// Late taps are damped, by a factor of e in this many seconds, to find the most compact answer.
  double damping;
  float momentum;
};

constexpr std::array kStages{Stage{8, true, 0.03, 0}, Stage{12, true, 0.3, 0.5F},
                             Stage{60, false, INFINITY, 0.9F}};

}  // namespace

Signal blind_response(ConstView microphones, ConstView direct, std::size_t first_tap,
                      double sample_rate) {
  const FlushDenormals flush;
  const FastFft& fft = FastFft::of_size(std::bit_ceil(4 * direct.frames()));
  const Directions directions = find_directions(microphones, fft, sample_rate);

  Signal response(direct.channels(), direct.frames());
  add(direct, response, static_cast<float>(1 / std::sqrt(energy(direct))));
  Signal ahead = response;
  Signal spectra(response.channels(), fft.size());
  Samples window(response.frames());
  for (const auto& [steps, flat, damping, momentum] : kStages) {
    for (std::size_t tap = first_tap; tap < window.size(); ++tap) {
      window[tap] = static_cast<float>(std::exp(-(tap / sample_rate) / damping) / fft.bins());
    }
    for (std::size_t step = 0; step < steps; ++step) {
      for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
        fft.forward(ahead[channel], spectra[channel]);
      }
      project_onto(directions, fft, flat, spectra);
      std::swap(ahead, response);
      for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
        fft.inverse(spectra[channel]);
        std::ranges::transform(window, spectra[channel], response[channel].begin(),
                               std::multiplies{});
      }
      scale_and_add(ahead.samples(), -momentum, response.samples(), 1 + momentum);
    }
  }
  return response;
}

}  // namespace roomwire
