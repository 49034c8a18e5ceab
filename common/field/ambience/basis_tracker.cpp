#include "field/ambience/basis_tracker.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "field/ambience/matrices.hpp"

namespace roomwire {
namespace {

using Eigen::Index;
using Eigen::MatrixXf;
using Eigen::VectorXf;

/// The covariance is a blend of two memories, in seconds: a syllable, and its latest part.
constexpr double kLongMemory = 0.06;
constexpr double kShortMemory = 0.009;
constexpr float kShortWeight = 0.6F;
/// Seconds for which a new pattern can be counted on to keep its advantage.
constexpr double kPayback = 0.045;
constexpr int kPowerIterations = 3;
/// A channel's energy over the error that one byte removes. Under kWeak it is not worth coding.
constexpr float kWeak = 10;
constexpr float kStrong = 30;

/// What a channel costs in each shortest frame, in bytes and in error at the going price. A weak
/// one is left out. A strong one takes about three bytes more for each doubling.
float cost_of(float worth) {
  return std::min(worth, 9 + 4 * std::log1p(worth / 8));
}

/// Only its lower half is filled in.
MatrixXf covariance_of(ConstView sound) {
  const auto matrix = const_matrix_of(sound);
  MatrixXf covariance = MatrixXf::Zero(matrix.cols(), matrix.cols());
  covariance.selfadjointView<Eigen::Lower>().rankUpdate(matrix.transpose());
  return covariance;
}

/// A running mean of the frames' covariances.
struct Covariance {
  float share;
  MatrixXf matrix;

  void add(const MatrixXf& latest) {
    matrix += share * (latest - matrix);
    // Silence must not decay into denormal numbers.
    if (matrix.trace() < 1e-15F) matrix.setZero();
  }
};

}  // namespace

struct BasisTracker::State {
  State(const Framing& framing, Index microphones)
      : length(static_cast<float>(framing.frame) / static_cast<float>(framing.overlap)),
        payback(length * static_cast<float>(kPayback / framing.seconds())),
        lasting{framing.share_of(kLongMemory), MatrixXf::Zero(microphones, microphones)},
        latest{framing.share_of(kShortMemory), lasting.matrix} {}

  /// Shortest frames in a frame, and in the time in which a pattern must pay.
  float length;
  float payback;
  Covariance lasting;
  Covariance latest;
  float price = 0;
  /// The covariance in units of the price.
  MatrixXf worth;
  std::size_t turn = 0;

  float cost(const VectorXf& energies) const {
    return worth.trace() - energies.sum() + energies.cwiseMax(0).unaryExpr(&cost_of).sum();
  }

  /// The channel that correlates most with later channels, or with the sound that is left out.
  static Index most_astray(const MatrixXf& vectors, const MatrixXf& images,
                           const VectorXf& energies) {
    const MatrixXf shared = (vectors.transpose() * images).triangularView<Eigen::Upper>();
    const VectorXf stray = images.colwise().squaredNorm() - shared.colwise().squaredNorm();
    Index worst = 0;
    (stray.array() / (energies.array() + kStrong).square()).maxCoeff(&worst);
    return worst;
  }

  /// The strongest direction at right angles to `taken`, by power iteration.
  VectorXf strongest(VectorXf vector, const MatrixXf& taken) const {
    const VectorXf start = vector;
    // An empty channel has no direction to start from.
    if (vector.isZero()) vector = worth.diagonal();
    for (int i = 0; i < kPowerIterations; ++i) {
      vector = worth * vector;
      vector -= taken * (taken.transpose() * vector);
      vector.normalize();
    }
    return vector.dot(start) < 0 ? VectorXf(-vector) : vector;
  }

  /// Rounding loses a share of the channel's sound, which each bit divides by four.
  unsigned bits_for(float energy, std::size_t channels, std::size_t bytes) const {
    const auto microphones = static_cast<std::size_t>(worth.rows());
    const float uncovered = 1.1F - static_cast<float>(channels) / static_cast<float>(microphones);
    const auto total = [&](unsigned bits) {
      return payback * energy * uncovered / static_cast<float>(1 << (2 * bits)) +
             static_cast<float>(Pattern::bytes(microphones, bits));
    };
    unsigned bits = Pattern::kFewestBits;
    while (bits < Pattern::kMostBits && total(bits + 2) < total(bits) &&
           Pattern::bytes(microphones, bits + 2) <= bytes) {
      bits += 2;
    }
    return bits;
  }

  /// The energies of the first `channels` channels, were the proposal adopted.
  VectorXf energies_with(const Proposal& proposal, Basis& basis, std::size_t channels) const {
    Signal trial = resized(basis.patterns().channel_range(0, channels), basis.microphones());
    copy(basis.matrix().channel_range(0, proposal.channel), trial);
    std::ranges::copy(proposal.pattern.weights, trial[proposal.channel].begin());
    orthonormalise(trial, proposal.channel);
    const auto vectors = const_matrix_of(trial);
    return (worth * vectors).cwiseProduct(vectors).colwise().sum();
  }
};

BasisTracker::BasisTracker(const Framing& framing, std::size_t microphones)
    : state_(std::make_unique<State>(framing, static_cast<Index>(microphones))) {}

BasisTracker::~BasisTracker() = default;

void BasisTracker::hear(ConstView frame, float price) {
  State& state = *state_;
  const MatrixXf covariance = covariance_of(frame);
  state.lasting.add(covariance);
  state.latest.add(covariance);
  state.price += state.lasting.share * (price - state.price);
  const MatrixXf blend =
      (1 - kShortWeight) * state.lasting.matrix + kShortWeight * state.latest.matrix;
  state.worth = blend.selfadjointView<Eigen::Lower>();
  // At an onset the price is out of date, and may be nothing at all.
  state.worth /= state.length * std::max({state.price, 1e-7F * blend.trace(), 1e-15F});
}

std::optional<BasisTracker::Proposal> BasisTracker::propose(Basis& basis, std::size_t channels,
                                                            std::size_t bytes, float markup) {
  State& state = *state_;
  const std::size_t microphones = basis.microphones();
  const std::size_t fewest = Pattern::bytes(microphones, Pattern::kFewestBits);
  if (channels == 0 || bytes < fewest || state.worth.trace() < kWeak) return std::nullopt;
  const MatrixXf vectors = const_matrix_of(basis.matrix().channel_range(0, channels));
  const MatrixXf images = state.worth * vectors;
  const VectorXf energies = images.cwiseProduct(vectors).colwise().sum();
  const float cost = state.cost(energies);

  std::optional<Proposal> best;
  float best_profit = 0;
  // A channel keeps clear of those before it, and of any that are stronger.
  for (const Index channel : {State::most_astray(vectors, images, energies),
                              static_cast<Index>(++state.turn % channels)}) {
    MatrixXf taken = vectors;
    for (Index later = channel; later < taken.cols(); ++later) {
      if (energies[later] <= energies[channel]) taken.col(later).setZero();
    }
    const VectorXf vector = state.strongest(vectors.col(channel), taken);
    const unsigned bits = state.bits_for(vector.dot(state.worth * vector), channels, bytes);
    Proposal proposal{static_cast<std::size_t>(channel),
                      Pattern::rounded({vector.data(), microphones}, bits)};
    const float saving = cost - state.cost(state.energies_with(proposal, basis, channels));
    const float profit =
        state.payback * saving - markup * static_cast<float>(Pattern::bytes(microphones, bits));
    if (profit > best_profit) std::tie(best, best_profit) = std::pair(std::move(proposal), profit);
  }
  return best;
}

std::vector<float> principal_energies(ConstView sound) {
  const Eigen::SelfAdjointEigenSolver<MatrixXf> solver(covariance_of(sound),
                                                       Eigen::EigenvaluesOnly);
  const VectorXf energies = solver.eigenvalues().reverse().cwiseMax(0);
  return {energies.begin(), energies.end()};
}

}  // namespace roomwire
