#include "field/ambience/basis_tracker.hpp"

#include <cmath>
#include <numbers>
#include <optional>

#include "field/ambience/matrices.hpp"

namespace roomwire {
namespace {

using Eigen::Index;
using Eigen::MatrixXf;
using Eigen::VectorXf;
using Changes = std::vector<BasisTracker::Change>;

constexpr float kWidestTurn = std::numbers::pi_v<float> / 4;
constexpr float kHysteresisDb = 0.5F;
/// The coding noise in a channel, as a share of the mean channel's sound.
constexpr float kUsualNoise = 0.008F;
/// A channel that is this near to its microphone becomes it.
constexpr float kNearlyPlain = 0.995F;

BasisTracker::Change change_to(Index channel, const VectorXf& weights) {
  return {static_cast<std::size_t>(channel),
          BasisPattern::rounded({weights.data(), static_cast<std::size_t>(weights.size())},
                                BasisPattern::kMostBits)};
}

/// Turns channel `first` by `angle` towards `towards`, which is channel `second` if it is one.
struct Rotation {
  float gain = 0;
  float angle = 0;
  Index first = 0;
  std::optional<Index> second;
  VectorXf towards;

  Changes applied_to(const MatrixXf& vectors) const {
    const float turn = std::clamp(angle, -kWidestTurn, kWidestTurn);
    const VectorXf other = second ? vectors.col(*second) : towards;
    Changes changes{change_to(first, std::cos(turn) * vectors.col(first) + std::sin(turn) * other)};
    if (second) {
      changes.push_back(
          change_to(*second, std::cos(turn) * other - std::sin(turn) * vectors.col(first)));
    }
    return changes;
  }
};

/// The covariance of two channels, in units of the coding noise.
struct Pair {
  float first;
  float second;
  float shared;

  /// Both are sent, and each takes bytes by the logarithm of its power.
  Rotation decorrelated() const {
    const float product = (first + 1) * (second + 1);
    const float kept = std::max(1e-6F, 1 - shared * shared / product);
    return {-std::log(kept), std::atan(2 * shared / (first - second + 1e-20F)) / 2};
  }

  /// Only the first is sent, so it should have all that it can.
  Rotation gathered() const {
    const float moved = std::hypot((first - second) / 2, shared) - (first - second) / 2;
    return {moved / (1 + std::min(first, second)) - std::log1p(moved / (first + 1)) / 2,
            std::atan2(2 * shared, first - second) / 2};
  }
};

/// Where the sound does not say which channels to keep, as with noise, neighbouring microphones
/// should share one. Then every feed gets its part, and none falls silent.
MatrixXf with_neighbours_alike(MatrixXf covariance) {
  const VectorXf levels = covariance.diagonal().cwiseSqrt();
  for (Index row = 0; row < covariance.rows(); ++row) {
    float likeness = 0.5F;
    for (Index column = row + 1; column < std::min(covariance.cols(), row + 16); ++column) {
      likeness *= 0.8F;
      covariance(row, column) += likeness * levels[row] * levels[column];
      covariance(column, row) = covariance(row, column);
    }
  }
  covariance.diagonal() *= 1.5F;
  return covariance;
}

/// With more microphones than channels, a channel may also turn towards what none of them holds.
void consider_outside(const MatrixXf& vectors, const MatrixXf& covariance, const MatrixXf& among,
                      const std::vector<bool>& carried, Rotation& best) {
  const MatrixXf outside = covariance * vectors - vectors * among;
  for (Index channel = 0; channel < vectors.cols(); ++channel) {
    if (!carried[static_cast<std::size_t>(channel)]) continue;
    const VectorXf towards = outside.col(channel).normalized();
    const Pair pair{among(channel, channel), towards.dot(covariance * towards),
                    outside.col(channel).norm()};
    if (const Rotation turn = pair.gathered(); turn.gain > best.gain) {
      best = {turn.gain, turn.angle, channel, std::nullopt, towards};
    }
  }
}

Changes towards_components(const MatrixXf& vectors, const SpatialStatistics& sound,
                           const BasisTracker::Coding& coding) {
  MatrixXf covariance = const_matrix_of(sound.covariance());
  if (coding.starved) covariance = with_neighbours_alike(std::move(covariance));
  covariance /= kUsualNoise * covariance.diagonal().mean();
  const MatrixXf among = vectors.transpose() * (covariance * vectors);
  const auto carried = [&](Index channel) {
    return coding.carried[static_cast<std::size_t>(channel)];
  };
  Rotation best{coding.least_gain};
  for (Index first = 0; first < among.rows(); ++first) {
    for (Index second = 0; carried(first) && second < among.rows(); ++second) {
      if (carried(second) && second <= first) continue;
      const Pair pair{among(first, first), among(second, second), among(first, second)};
      const Rotation turn = carried(second) ? pair.decorrelated() : pair.gathered();
      if (turn.gain > best.gain) best = {turn.gain, turn.angle, first, second};
    }
  }
  if (vectors.rows() > vectors.cols()) {
    consider_outside(vectors, covariance, among, coding.carried, best);
  }
  return best.gain > coding.least_gain ? best.applied_to(vectors) : Changes();
}

Changes towards_microphones(const MatrixXf& vectors, const Basis& basis) {
  Rotation best;
  for (Index first = 0; first < vectors.cols(); ++first) {
    const auto channel = static_cast<std::size_t>(first);
    if (vectors(first, first) > kNearlyPlain && !basis.is_plain(channel)) {
      return {{channel, BasisPattern::plain(channel, basis.microphones())}};
    }
    for (Index second = first + 1; second < vectors.cols(); ++second) {
      const float along = vectors(first, first) + vectors(second, second);
      const float across = vectors(first, second) - vectors(second, first);
      const float gain = std::hypot(along, across) - along;
      if (gain > best.gain) best = {gain, std::atan2(across, along), first, second};
    }
  }
  return best.second ? best.applied_to(vectors) : Changes();
}

}  // namespace

bool BasisTracker::is_worth_rotating(const SpatialStatistics& sound, bool rotated) {
  return sound.rotation_gain_db() > kRotationPenaltyDb + (rotated ? -kHysteresisDb : kHysteresisDb);
}

Changes BasisTracker::step(Basis& basis, const SpatialStatistics& sound, const Coding& coding) {
  rotates_ = coding.starved || basis.channels() < basis.microphones() ||
             is_worth_rotating(sound, rotates_);
  if (sound.revision() == idle_at_ || (!rotates_ && basis.is_plain())) return {};
  const MatrixXf vectors = const_matrix_of(basis.matrix());
  Changes changes =
      rotates_ ? towards_components(vectors, sound, coding) : towards_microphones(vectors, basis);
  if (changes.empty()) idle_at_ = sound.revision();
  return changes;
}

}  // namespace roomwire
