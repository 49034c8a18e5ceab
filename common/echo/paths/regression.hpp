#pragma once

#include <vector>

#include "echo/paths/bands.hpp"

namespace roomwire {

/// 1 / the power around each bin. With these weights, evidence comes from the gaps in time and
/// frequency that the local players leave.
void inverse_powers(const Bins& error, std::vector<float>& weights);

inline float dot(std::complex<float> a, std::complex<float> b) {
  return a.real() * b.real() + a.imag() * b.imag();
}

/// Sums of weighted least squares, for the one factor that takes a guess to a target.
struct Evidence {
  double agreement = 0;
  /// About 1 / the variance of the factor.
  double information = 0;
};

PerBand<Evidence> weigh(const Bins& target, const Bins& guess, const std::vector<float>& weights);

/// That factor, lately. Old evidence goes only as new evidence comes, so it outlasts a pause.
class Regression {
 public:
  void add(Evidence evidence);
  /// The value nearest to `expected` that the evidence allows.
  float nearest_to(float expected) const;
  /// The best estimate, or `expected` if the evidence allows that.
  float unless(float expected) const;

 private:
  Evidence sum_;
};

}  // namespace roomwire
