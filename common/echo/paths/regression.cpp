#include "echo/paths/regression.hpp"

namespace roomwire {
namespace {

/// The information that is kept: enough to know a factor to 5%.
constexpr double kMemory = 400;
/// No one block may outweigh its neighbours, however quiet the room was.
constexpr double kMostFromBlock = kMemory / 8;
constexpr double kStandardErrors = 2.5;

}  // namespace

void inverse_powers(const Bins& error, std::vector<float>& weights) {
  constexpr std::size_t kReach = 2;
  constexpr float kLeastPower = 1e-12F;
  const std::size_t bins = error.size();
  weights.assign(bins, 0);
  for (std::size_t bin = kReach; bin + kReach < bins; ++bin) {
    float power = kLeastPower;
    for (std::size_t near = 0; near <= 2 * kReach; ++near) {
      power += std::norm(error[bin + near - kReach]);
    }
    weights[bin] = (2 * kReach + 1) / power;
  }
}

PerBand<Evidence> weigh(const Bins& target, const Bins& guess, const std::vector<float>& weights) {
  PerBand<Evidence> sums{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const std::size_t end = first_bin(band + 1, target.size());
    for (std::size_t bin = first_bin(band, target.size()); bin < end; ++bin) {
      sums[band].agreement += weights[bin] * dot(target[bin], guess[bin]);
      sums[band].information += weights[bin] * std::norm(guess[bin]);
    }
  }
  return sums;
}

void Regression::add(Evidence evidence) {
  const double share = kMostFromBlock / std::max(evidence.information, kMostFromBlock);
  const double kept = 1 - share * evidence.information / kMemory;
  sum_ = {kept * sum_.agreement + share * evidence.agreement,
          kept * sum_.information + share * evidence.information};
}

float Regression::nearest_to(float expected) const {
  if (sum_.information < 1) return expected;
  const double factor = sum_.agreement / sum_.information;
  const double doubt = kStandardErrors / std::sqrt(sum_.information);
  return static_cast<float>(std::clamp<double>(expected, factor - doubt, factor + doubt));
}

float Regression::unless(float expected) const {
  if (nearest_to(expected) == expected) return expected;
  return static_cast<float>(sum_.agreement / sum_.information);
}

}  // namespace roomwire
