#include "echo/paths/path_blend.hpp"

#include <utility>

namespace roomwire {
namespace {

/// Lets trust reach 1, although the evidence always leaves some doubt.
constexpr float kGenerosity = 1.5F;
constexpr float kMostGain = 10;
constexpr double kPowerKept = 0.99;
/// The share of a path's energy by which it is expected to change in one block.
constexpr float kChangeInBlock = 1e-4F;
/// A new note can be wrong in a band or two, but a moved microphone is wrong in most.
constexpr float kClearMisfit = 0.3F;
constexpr std::ptrdiff_t kMisfitBands = 4;
constexpr float kCloseFit = 0.16F;
constexpr std::ptrdiff_t kFittingBands = 7;
/// A room's resonances stand this far above the mean of their octave.
constexpr float kPeakOverMean = 6;
/// No loudspeaker is expected to be louder than this at a microphone, as a power gain.
constexpr double kMostCoupling = 100;

}  // namespace

void PathBlend::mix(Block& block) const {
  const std::size_t bins = block.heard.size();
  for (Bins* part : {&block.blended, &block.measured_error, &block.error, &block.difference}) {
    part->resize(bins);
  }
  for (std::size_t band = 0; band < kBands; ++band) {
    for (std::size_t bin = first_bin(band, bins); bin < first_bin(band + 1, bins); ++bin) {
      const std::complex<float> measured = gains_[band] * block.measured[bin];
      block.difference[bin] = block.adapted[bin] - measured;
      block.blended[bin] = measured + trust_[band] * block.difference[bin];
      block.measured_error[bin] = block.heard[bin] - measured;
      block.error[bin] = block.heard[bin] - block.blended[bin];
    }
  }
  inverse_powers(block.measured_error, block.measured_weights);
  inverse_powers(block.error, block.weights);
}

void PathBlend::judge(Block& block, const PerBand<double>& played) {
  mix(block);
  const auto gain = weigh(block.heard, block.measured, block.measured_weights);
  const auto trust = weigh(block.measured_error, block.difference, block.weights);
  const auto fit = weigh(block.heard, block.adapted, block.weights);
  const PerBand<double> heard = band_powers(block.heard);
  const PerBand<double> echo = band_powers(block.blended);
  for (std::size_t index = 0; index < kBands; ++index) {
    Band& band = bands_[index];
    band.gain.add(gain[index]);
    band.trust.add(trust[index]);
    band.fit.add(fit[index]);
    const float found = band.gain.unless(1);
    gains_[index] = found == 1 ? 1 : std::clamp(band.gain.unless(0), 0.0F, kMostGain);
    trust_[index] = std::clamp(kGenerosity * band.trust.nearest_to(0), 0.0F, 1.0F);
    band.played = kPowerKept * band.played + played[index];
    band.heard = kPowerKept * band.heard + heard[index];
    band.echo = kPowerKept * band.echo + echo[index];
  }
}

float PathBlend::Band::coupling(double power) const {
  return static_cast<float>(power < kMostCoupling * played ? power / played : kMostCoupling);
}

KalmanPaths::Variance PathBlend::variance() const {
  KalmanPaths::Variance variance;
  for (std::size_t index = 0; index < kBands; ++index) {
    const Band& band = bands_[index];
    // The echo cannot be more than all that is heard, or than what was wrongly expected.
    variance.most[index] = kPeakOverMean * band.coupling(std::max(band.heard, band.echo));
    variance.drift[index] = kChangeInBlock * band.coupling(band.echo + 0.01 * band.heard);
  }
  return variance;
}

std::optional<PathBlend::Reopening> PathBlend::take_reopening() {
  const auto misfits = [](const Band& band) {
    return std::abs(band.fit.nearest_to(1) - 1) > kClearMisfit;
  };
  const auto fits = [](const Band& band) {
    return band.fit.nearest_to(0) > 1 - kCloseFit && band.fit.nearest_to(2) < 1 + kCloseFit;
  };
  has_fitted_ |= std::ranges::count_if(bands_, fits) >= kFittingBands;
  if (!has_fitted_ || std::ranges::count_if(bands_, misfits) < kMisfitBands) return std::nullopt;
  has_fitted_ = false;
  Reopening reopening{};
  for (std::size_t index = 0; index < kBands; ++index) {
    Band& band = bands_[index];
    const float kept = std::clamp(std::exchange(band.fit, {}).unless(1), 0.0F, 1.0F);
    reopening.kept[index] = kept;
    reopening.variance[index] =
        kPeakOverMean * std::max(kClearMisfit, 1 - kept * kept) * band.coupling(band.heard);
  }
  return reopening;
}

}  // namespace roomwire
