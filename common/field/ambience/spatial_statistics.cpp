#include "field/ambience/spatial_statistics.hpp"

#include <cmath>

#include "field/ambience/basis.hpp"
#include "field/ambience/matrices.hpp"
#include "field/hearing/hearing.hpp"

namespace roomwire {
namespace {

/// In overlaps of 2.5 ms: half of the sound is enough.
constexpr std::size_t kExcerptLength = 4;
constexpr std::size_t kExcerptInterval = 8;
/// In excerpts: the covariance follows a turn of speech, and the rest are steady enough to decide
/// by.
constexpr std::size_t kCovarianceMemory = 40;
constexpr std::size_t kDecisionMemory = 100;
constexpr std::size_t kExcerptsInTrial = 5;
/// A channel this far below the mean takes the fewest bytes there are, however weak it is.
constexpr float kWeakChannel = 0.01F;
/// More would only take longer to forget.
constexpr float kClearGainDb = 6;

float weight_of_latest(std::size_t count, std::size_t memory) {
  return 1 / static_cast<float>(std::min(count, memory));
}

}  // namespace

SpatialStatistics::SpatialStatistics(const Framing& framing, std::size_t microphones)
    : framing_(framing),
      history_(microphones, kExcerptLength * framing.overlap),
      meter_(framing),
      covariance_(microphones, microphones),
      fresh_(covariance_),
      components_(resized(Basis(microphones).matrix(), microphones)),
      component_shares_(components_.channels(), 1 / static_cast<float>(microphones)) {}

bool SpatialStatistics::collect(ConstView frame) {
  history_.push(frame);
  since_excerpt_ += frame.frames();
  if (since_excerpt_ < kExcerptInterval * framing_.overlap) return false;
  since_excerpt_ = 0;
  return true;
}

const Bands& SpatialStatistics::measure() {
  const ConstView excerpt = history_.last(kExcerptLength * framing_.overlap);
  power_ = {};
  for (std::size_t microphone = 0; microphone < excerpt.channels(); ++microphone) {
    roomwire::add(meter_.measure(excerpt[microphone]), power_,
                  1 / static_cast<float>(excerpt.channels()));
    if (spectra_.frames() == 0) spectra_ = Signal(excerpt.channels(), meter_.spectrum().size());
    std::ranges::copy(meter_.spectrum(), spectra_[microphone].begin());
  }
  return power_;
}

Bands SpatialStatistics::cross_power(const SpatialStatistics& other) const {
  const Eigen::VectorXf products =
      const_matrix_of(spectra_).cwiseProduct(const_matrix_of(other.spectra_)).rowwise().mean();
  const std::span<const std::uint8_t> band_of_bin = meter_.band_of_bin();
  Bands cross{};
  for (Eigen::Index at = 0; at < products.size(); ++at) {
    cross[band_of_bin[static_cast<std::size_t>(at) % band_of_bin.size()]] += products[at];
  }
  return cross;
}

void SpatialStatistics::add(const Bands& masker) {
  ++excerpts_;
  ++revision_;
  const auto microphones = static_cast<float>(spectra_.channels());
  Bands shares{};
  Bands gains{};
  for (std::size_t band = 0; band < kBands; ++band) {
    shares[band] = std::min(power_[band] / masker[band], 4.F);
    gains[band] =
        std::sqrt(band_importance()[band] * shares[band] / (microphones * power_[band] + 1e-25F));
  }
  const float slowly = weight_of_latest(excerpts_, kDecisionMemory);
  follow(audibility_, shares, slowly);
  follow(mean_power_, power_, slowly);
  mean_masker_ += slowly * (sum_of(masker) - mean_masker_);
  share_of_power_ = {};
  roomwire::add(mean_power_, share_of_power_, 1 / mean_masker_);

  const std::span<const std::uint8_t> band_of_bin = meter_.band_of_bin();
  Eigen::VectorXf weights(spectra_.frames());
  for (Eigen::Index at = 0; at < weights.size(); ++at) {
    weights[at] = gains[band_of_bin[static_cast<std::size_t>(at) % band_of_bin.size()]];
  }
  auto spectra = matrix_of(spectra_);
  spectra.array().colwise() *= weights.array();
  Eigen::MatrixXf latest = Eigen::MatrixXf::Zero(spectra.cols(), spectra.cols());
  latest.selfadjointView<Eigen::Lower>().rankUpdate(spectra.transpose());
  latest = latest.selfadjointView<Eigen::Lower>();
  // Silence must not decay into denormal numbers, nor leave a component with no direction.
  latest.diagonal().array() += 1e-12F + 1e-6F * latest.trace() / microphones;
  auto covariance = matrix_of(covariance_);
  covariance += weight_of_latest(excerpts_, kCovarianceMemory) * (latest - covariance);
  covariance = (covariance.array().abs() < 1e-20F).select(0, covariance);
  matrix_of(fresh_) += latest;
  if (revision_ % kExcerptsInTrial == 0) try_components();
}

void SpatialStatistics::try_components() {
  auto components = matrix_of(components_);
  const Eigen::MatrixXf fresh = matrix_of(fresh_) / matrix_of(fresh_).trace();
  silence(fresh_);
  const Eigen::ArrayXf shares = (fresh * components).cwiseProduct(components).colwise().sum();
  const float weak = kWeakChannel / static_cast<float>(fresh.rows());
  const float gain_db = 10 * ((fresh.diagonal().array() + weak).log10().mean() -
                              (shares.max(0) + weak).log10().mean());
  const float share =
      weight_of_latest(1 + excerpts_ / kExcerptsInTrial, kDecisionMemory / kExcerptsInTrial);
  rotation_gain_db_ += share * (std::min(gain_db, kClearGainDb) - rotation_gain_db_);
  for (std::size_t at = 0; at < component_shares_.size(); ++at) {
    component_shares_[at] +=
        share * (shares[static_cast<Eigen::Index>(at)] - component_shares_[at]);
  }
  // One step of orthogonal iteration is enough to keep up with the covariance. The shift keeps the
  // weakest components from being lost in the rounding of the strongest.
  const auto covariance = const_matrix_of(covariance_);
  components = (covariance * components / covariance.trace() + 0.02F * components).eval();
  orthonormalise(components_, 0);
}

}  // namespace roomwire
