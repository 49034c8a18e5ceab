#include "echo/paths/path_blend.hpp"

#include <utility>

#include "echo/paths/pre_emphasis.hpp"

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
constexpr std::ptrdiff_t kFittingBands = 6;
constexpr double kQuickShare = 0.15;
constexpr int kOutdoneBlocks = 12;
/// As when the amplifiers are switched on.
constexpr double kWakingJump = 300;
/// A room's resonances stand this far above the mean of their octave.
constexpr float kPeakOverMean = 1.5F;
/// A band in which much more than this is heard, for what is played, holds local sound.
constexpr float kBandOverAll = 4;
/// More than this is not expected until the echo shows it.
constexpr float kLikelyCoupling = 1;
/// The longer no echo is found, the less of what is heard can be echo.
constexpr float kUnfoundKept = 0.93F;
constexpr float kLeastUnfound = 0.003F;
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

void PathBlend::watch_for_echo(const Block& block) {
  const double heard = power_before_emphasis(band_powers(block.heard));
  woken_ = !has_fitted_ && heard > kWakingJump * heard_;
  if (heard > heard_ / 4) unfound_ = std::max(kLeastUnfound, kUnfoundKept * unfound_);
  heard_ += kQuickShare * (heard - heard_);
  error_ += kQuickShare * (power_before_emphasis(band_powers(block.error)) - error_);
  clean_ += kQuickShare * (power_before_emphasis(band_powers(block.clean)) - clean_);
  outdone_ = error_ > heard_ / 2 && clean_ < error_ / 3 ? outdone_ + 1 : 0;
}

void PathBlend::judge(Block& block, const PerBand<double>& played) {
  mix(block);
  watch_for_echo(block);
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
  Band all;
  for (std::size_t index = 0; index < kBands; ++index) {
    const double emphasis = PreEmphasis::power_gain(centre_angle(index));
    all.played += bands_[index].played / emphasis;
    all.echo +=
        bands_[index].echo / emphasis * std::clamp(bands_[index].fit.nearest_to(0), 0.0F, 1.0F);
    all.heard += bands_[index].heard / emphasis;
  }
  const float heard = all.coupling(all.heard);
  const float limit = std::min(kBandOverAll * heard,
                               std::max(std::min(kLikelyCoupling, kBandOverAll * unfound_ * heard),
                                        kBandOverAll * all.coupling(all.echo)));
  KalmanPaths::Variance variance{.found = has_fitted_};
  for (std::size_t index = 0; index < kBands; ++index) {
    const Band& band = bands_[index];
    // The echo cannot be more than all that is heard.
    variance.most[index] = kPeakOverMean * std::min(limit, band.coupling(band.heard));
    const double echo = std::min(band.echo, band.heard) + 0.01 * band.heard;
    variance.drift[index] = kChangeInBlock * std::min(limit, band.coupling(echo));
  }
  return variance;
}

std::optional<PerBand<float>> PathBlend::take_reopening() {
  const auto misfits = [](const Band& band) {
    return std::abs(band.fit.nearest_to(1) - 1) > kClearMisfit;
  };
  const auto fits = [](const Band& band) {
    return band.fit.nearest_to(0) > 1 - kCloseFit && band.fit.nearest_to(2) < 1 + kCloseFit;
  };
  has_fitted_ |= std::ranges::count_if(bands_, fits) >= kFittingBands;
  const bool misfit = has_fitted_ && std::ranges::count_if(bands_, misfits) >= kMisfitBands;
  if (!misfit && !woken_ && outdone_ < kOutdoneBlocks) return std::nullopt;
  outdone_ = 0;
  unfound_ = 1;
  has_fitted_ = false;
  PerBand<float> kept{};
  std::ranges::transform(bands_, kept.begin(), [](Band& band) {
    return std::clamp(std::exchange(band.fit, {}).unless(1), 0.0F, 1.0F);
  });
  return kept;
}

}  // namespace roomwire
