#include "echo/loop_gain.hpp"

#include <bit>

#include "dsp/fast_fft.hpp"

namespace roomwire {

double stereo_loop_gain(const FilterMatrix& first, const FilterMatrix& second) {
  using Complex = std::complex<float>;
  const FastFft& fft =
      FastFft::of_size(std::bit_ceil(4 * (first[0].frames() + second[0].frames())));
  Signal spectra(8, fft.size());
  for (std::size_t path = 0; path < 8; ++path) {
    fft.forward((path < 4 ? first : second)[path / 2 % 2][path % 2], spectra[path]);
  }
  float greatest = 0;
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    // The eigenvalues of the product of the two matrices.
    const auto at = [&](std::size_t path) { return bin_of(spectra[path], bin); };
    const Complex mean = (at(0) * at(4) + at(1) * at(6) + at(2) * at(5) + at(3) * at(7)) / 2.0F;
    const Complex determinant = (at(0) * at(3) - at(1) * at(2)) * (at(4) * at(7) - at(5) * at(6));
    const Complex root = std::sqrt(mean * mean - determinant);
    greatest = std::max({greatest, std::abs(mean + root), std::abs(mean - root)});
  }
  return greatest;
}

}  // namespace roomwire
