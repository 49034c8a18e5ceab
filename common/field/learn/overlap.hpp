#pragma once

#include <complex>
#include <vector>

namespace roomwire {

/// The sum of conj(a) b. Spelt out, since std::complex's product looks for infinities every time.
template <typename Real>
std::complex<Real> overlap(const std::vector<std::complex<Real>>& a,
                           const std::vector<std::complex<Real>>& b) {
  Real real = 0;
  Real imaginary = 0;
  for (std::size_t at = 0; at < a.size(); ++at) {
    real += a[at].real() * b[at].real() + a[at].imag() * b[at].imag();
    imaginary += a[at].real() * b[at].imag() - a[at].imag() * b[at].real();
  }
  return {real, imaginary};
}

}  // namespace roomwire
