#include "field/learn/colour.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "dsp/kernels.hpp"
#include "field/design/spectral_shaping.hpp"

namespace roomwire {

void hold_colour(Signal& response, ConstView reference) {
  const FastFft& fft = FastFft::of_size(
      std::bit_ceil(2 * std::max({response.frames(), reference.frames(), std::size_t{16}})));
  std::vector<Signal> spectra{spectra_of(fft, response)};
  const std::vector<double> now = smoothed_power(fft, spectra);
  std::vector<double> change = smoothed_power(fft, {spectra_of(fft, reference)});
  const double floor = 1e-4 * std::reduce(change.begin(), change.end()) / fft.bins();
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    change[bin] = (change[bin] + floor) / (now[bin] + floor);
  }
  const Samples filter = minimum_phase(fft, change);
  for (std::size_t microphone = 0; microphone < response.channels(); ++microphone) {
    const std::span<float> spectrum = spectra.front()[microphone];
    multiply(spectrum, filter, spectrum);
    fft.inverse(spectrum);
    scale_and_add(response[microphone], 0, spectrum.first(response.frames()),
                  1 / static_cast<float>(fft.bins()));
  }
}

}  // namespace roomwire
