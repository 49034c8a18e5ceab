#include "dsp/fir_fit.hpp"

#include <algorithm>
#include <bit>

#include "dsp/kernels.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

/// Of an input's mean power: it keeps the equations solvable in floats.
constexpr float kLeastLoad = 1e-7F;

std::span<const float> part_of(std::span<const float> sound, std::size_t first, std::size_t most) {
  first = std::min(first, sound.size());
  return sound.subspan(first, std::min(most, sound.size() - first));
}

}  // namespace

/// The normal equations, which are the same for every output.
class FirFit::Solver {
 public:
  Solver(const FirFit& fit, const Prior& prior)
      : fft_(fit.fft_),
        inputs_(fit.among_inputs_.size()),
        envelope_(prior.envelope),
        matrix_(inputs_, Signal(inputs_, fft_.size())),
        ease_(inputs_, fft_.size()) {
    for (std::size_t a = 0; a < inputs_; ++a) {
      for (std::size_t b = 0; b < inputs_; ++b) {
        fft_.forward(fit.two_sided_lags(b, a), matrix_[a][b]);
      }
      const Samples power = fit.power(a, fit.taps_);
      const float least = kLeastLoad * fit.among_inputs_[a][a][0] + 1e-20F;
      for (std::size_t bin = 0; bin < fft_.bins(); ++bin) {
        const float load = least + (prior.load.channels() > 0 ? prior.load[a][bin] : 0);
        ease_[a][bin] = 1 / (power[bin] + load);
        matrix_[a][a][bin] += load;
      }
    }
  }

  /// `residual` starts as the output's correlation with each input.
  Signal solve(Signal residual, std::size_t steps) const {
    const FlushDenormals flush;
    Signal filters(inputs_, residual.frames());
    Signal direction = filters;
    Signal image = filters;
    Signal spectra(inputs_ + 1, fft_.size());
    float norm = 1;
    for (std::size_t step = 0; step < steps; ++step) {
      precondition(residual, image, spectra[0]);
      const float next_norm = dot(residual.samples(), image.samples());
      scale_and_add(direction.samples(), next_norm / norm, image.samples(), 1);
      norm = next_norm;
      apply(direction, image, spectra);
      const float curvature = dot(direction.samples(), image.samples());
      if (!(norm > 0 && curvature > 0)) break;
      scale_and_add(filters.samples(), 1, direction.samples(), norm / curvature);
      scale_and_add(residual.samples(), 1, image.samples(), -norm / curvature);
    }
    return filters;
  }

 private:
  void taps_of(std::span<float> spectrum, std::span<float> taps) const {
    fft_.inverse(spectrum);
    scale_and_add(taps, 0, spectrum.first(taps.size()), 1 / static_cast<float>(fft_.bins()));
  }

  void shape(std::size_t input, std::span<float> taps) const {
    if (envelope_.channels() == 0) return;
    std::ranges::transform(taps, envelope_[input], taps.begin(), std::multiplies{});
  }

  /// The envelope acts here: taps that it makes small are the last to grow.
  void precondition(const Signal& residual, Signal& result, std::span<float> spectrum) const {
    for (std::size_t input = 0; input < inputs_; ++input) {
      std::ranges::copy(residual[input], result[input].begin());
      shape(input, result[input]);
      fft_.forward(result[input], spectrum);
      multiply(spectrum, ease_[input], spectrum);
      taps_of(spectrum, result[input]);
      shape(input, result[input]);
    }
  }

  void apply(const Signal& filters, Signal& result, Signal& spectra) const {
    for (std::size_t input = 0; input < inputs_; ++input) {
      fft_.forward(filters[input], spectra[input]);
    }
    const std::span<float> sum = spectra[inputs_];
    for (std::size_t a = 0; a < inputs_; ++a) {
      std::ranges::fill(sum, 0.0F);
      for (std::size_t b = 0; b < inputs_; ++b) multiply_add(matrix_[a][b], spectra[b], sum);
      taps_of(sum, result[a]);
    }
  }

  const FastFft& fft_;
  std::size_t inputs_;
  const Signal& envelope_;
  std::vector<Signal> matrix_;
  Signal ease_;
};

FirFit::FirFit(std::size_t inputs, std::size_t outputs, std::size_t taps)
    : taps_(taps),
      fft_(FastFft::of_size(std::bit_ceil(std::max<std::size_t>(32, 2 * taps)))),
      among_inputs_(inputs, Signal(inputs, taps)),
      with_outputs_(inputs, Signal(outputs, taps)) {}

void FirFit::add(ConstView inputs, ConstView outputs) {
  add_inputs(inputs);
  add_outputs(inputs, outputs);
}

void FirFit::add_inputs(ConstView inputs) {
  correlate(inputs, inputs, among_inputs_);
}

void FirFit::add_outputs(ConstView inputs, ConstView outputs) {
  correlate(inputs, outputs, with_outputs_);
}

void FirFit::clear_outputs() {
  for (Signal& lags : with_outputs_) silence(lags);
}

void FirFit::forget(float kept) {
  for (std::vector<Signal>* sums : {&among_inputs_, &with_outputs_}) {
    for (Signal& lags : *sums) scale_and_add(lags.samples(), kept, lags.samples(), 0);
  }
}

void FirFit::correlate(ConstView inputs, ConstView others, std::vector<Signal>& sums) const {
  ROOMWIRE_ASSERT(inputs.channels() == sums.size() && others.channels() == sums[0].channels());
  const std::size_t hop = fft_.size() - taps_;
  std::vector<Signal> chunks;
  for (std::size_t first = 0; first < inputs.frames(); first += hop) {
    Signal& spectra = chunks.emplace_back(inputs.channels(), fft_.size());
    for (std::size_t input = 0; input < inputs.channels(); ++input) {
      fft_.forward(part_of(inputs[input], first, hop), spectra[input]);
    }
  }
  parallel_for(others.channels(), [&](std::size_t other) {
    const FlushDenormals flush;
    Samples spectrum(fft_.size());
    Signal products(inputs.channels(), fft_.size());
    for (std::size_t chunk = 0; chunk < chunks.size(); ++chunk) {
      fft_.forward(part_of(others[other], chunk * hop, fft_.size()), spectrum);
      for (std::size_t input = 0; input < inputs.channels(); ++input) {
        correlate_add(spectrum, chunks[chunk][input], products[input]);
      }
    }
    for (std::size_t input = 0; input < inputs.channels(); ++input) {
      fft_.inverse(products[input]);
      scale_and_add(sums[input][other], 1, products[input].first(taps_),
                    1 / static_cast<float>(fft_.bins()));
    }
  });
}

/// The sum over t of b[t] a[t + lag]. Negative lags wrap round, and so change sign.
Samples FirFit::two_sided_lags(std::size_t a, std::size_t b) const {
  Samples lags(fft_.size());
  std::ranges::copy(among_inputs_[b][a], lags.begin());
  const std::span<const float> mirrored = among_inputs_[a][b];
  for (std::size_t lag = 1; lag < taps_; ++lag) lags[fft_.size() - lag] = -mirrored[lag];
  return lags;
}

Samples FirFit::cross_power(std::size_t a, std::size_t b, std::size_t lags) const {
  Samples spectrum = two_sided_lags(a, b);
  // A triangular window keeps the powers positive.
  const auto reach = static_cast<float>(std::min(lags, taps_));
  for (std::size_t at = 0; at < spectrum.size(); ++at) {
    const auto lag = static_cast<float>(std::min(at, spectrum.size() - at));
    spectrum[at] *= std::max(0.0F, 1 - lag / reach);
  }
  fft_.forward(spectrum);
  return spectrum;
}

Samples FirFit::power(std::size_t input, std::size_t lags) const {
  Samples power = cross_power(input, input, lags);
  power.resize(fft_.bins());
  for (float& bin : power) bin = std::max(bin, 0.0F);
  return power;
}

FilterMatrix FirFit::solve(const Prior& prior, std::size_t steps) const {
  const Solver solver(*this, prior);
  const std::size_t outputs = with_outputs_.front().channels();
  FilterMatrix filters(with_outputs_.size(), Signal(outputs, taps_));
  parallel_for(outputs, [&](std::size_t output) {
    Signal correlations(filters.size(), taps_);
    for (std::size_t input = 0; input < filters.size(); ++input) {
      std::ranges::copy(with_outputs_[input][output], correlations[input].begin());
    }
    const Signal solution = solver.solve(std::move(correlations), steps);
    for (std::size_t input = 0; input < filters.size(); ++input) {
      std::ranges::copy(solution[input], filters[input][output].begin());
    }
  });
  return filters;
}

}  // namespace roomwire
