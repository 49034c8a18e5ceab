#include "field/design/pseudo_inverse.hpp"

#include <Eigen/SVD>
#include <bit>
#include <numbers>

#include "dsp/kernels.hpp"
#include "field/design/spectral_shaping.hpp"

namespace roomwire {
namespace {

using std::numbers::pi;

/// D: a Hann-windowed, linear-phase band-pass that is centred on the delay, or the delay alone.
Samples delayed_band_pass(const FastFft& fft, const PseudoInverseGoal& goal) {
  Samples filter(fft.size());
  filter[goal.delay] = 1;
  if (goal.band) {
    const double low = 2 * goal.band->low_hz / goal.sample_rate;
    const double high = std::min(1.0, 2 * goal.band->high_hz / goal.sample_rate);
    const std::size_t reach = std::min(goal.delay, goal.taps - 1 - goal.delay);
    filter[goal.delay] = static_cast<float>(high - low);
    for (std::size_t lag = 1; lag <= reach; ++lag) {
      const double ideal = (std::sin(pi * high * lag) - std::sin(pi * low * lag)) / (pi * lag);
      const double window = 0.5 + 0.5 * std::cos(pi * lag / (reach + 1));
      filter[goal.delay - lag] = filter[goal.delay + lag] = static_cast<float>(ideal * window);
    }
  }
  fft.forward(filter);
  return filter;
}

/// One source's G is a column, whose pseudo-inverse is its conjugate over its power.
void invert_column(Signal& spectra) {
  const std::size_t bins = spectra.frames() / 2;
  Samples power(spectra.frames());
  for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
    correlate_add(spectra[channel], spectra[channel], power);
  }
  for (std::size_t bin = 0; bin < bins; ++bin) {
    power[bin] = power[bin] > 0 ? 1 / power[bin] : 0;
    power[bins + bin] = -power[bin];
  }
  for (std::size_t channel = 0; channel < spectra.channels(); ++channel) {
    std::ranges::transform(spectra[channel], power, spectra[channel].begin(), std::multiplies{});
  }
}

/// pinv(G) = pinv(G^H G) G^H, which needs the SVD of only a sources x sources matrix.
void invert_matrix(std::vector<Signal>& spectra) {
  const auto sources = static_cast<Eigen::Index>(spectra.size());
  const auto microphones = static_cast<Eigen::Index>(spectra.front().channels());
  Eigen::MatrixXcd room(microphones, sources);
  Eigen::MatrixXcd inverse(sources, microphones);
  Eigen::JacobiSVD<Eigen::MatrixXcd, Eigen::NoQRPreconditioner> svd(
      sources, sources, Eigen::ComputeFullU | Eigen::ComputeFullV);
  svd.setThreshold(1e-12);  // The square of what a float resolves.
  const auto each_path = [&](const auto& visit) {
    for (Eigen::Index source = 0; source < sources; ++source) {
      for (Eigen::Index microphone = 0; microphone < microphones; ++microphone) {
        visit(source, microphone, spectra[source][microphone]);
      }
    }
  };
  for (std::size_t bin = 0; bin < spectra.front().frames() / 2; ++bin) {
    each_path([&](auto source, auto microphone, std::span<float> spectrum) {
      room(microphone, source) = bin_of(spectrum, bin);
    });
    inverse = svd.compute(room.adjoint().lazyProduct(room)).solve(room.adjoint());
    each_path([&](auto source, auto microphone, std::span<float> spectrum) {
      set_bin(spectrum, bin, std::complex<float>(inverse(source, microphone)));
    });
  }
}

}  // namespace

FilterMatrix design_pseudo_inverse(const FilterMatrix& responses, const PseudoInverseGoal& goal) {
  const FastFft& fft = FastFft::of_size(
      std::bit_ceil(2 * std::max<std::size_t>({16, goal.taps, responses.front().frames()})));
  std::vector<Signal> spectra;
  for (const Signal& response : responses) spectra.push_back(spectra_of(fft, response));
  spectra.size() == 1 ? invert_column(spectra.front()) : invert_matrix(spectra);

  const Samples wanted = delayed_band_pass(fft, goal);
  FilterMatrix filters(responses.front().channels(), Signal(responses.size(), goal.taps));
  for (std::size_t source = 0; source < responses.size(); ++source) {
    for (std::size_t microphone = 0; microphone < filters.size(); ++microphone) {
      const std::span<float> spectrum = spectra[source][microphone];
      multiply(spectrum, wanted, spectrum);
      fft.inverse(spectrum);
      scale_and_add(filters[microphone][source], 0, spectrum,
                    1.0F / static_cast<float>(fft.bins()));
    }
  }
  return filters;
}

}  // namespace roomwire
