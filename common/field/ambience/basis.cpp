#include "field/ambience/basis.hpp"

#include <cmath>
#include <numbers>

#include "dsp/kernels.hpp"
#include "field/ambience/matrices.hpp"

namespace roomwire {
namespace {

/// What is left of a row below this share of its length is rounding error.
constexpr float kShortest = 1e-2F;
constexpr int kLandweberSteps = 2;

bool same(ConstView a, ConstView b) {
  return const_matrix_of(a) == const_matrix_of(b);
}

/// How far a glide has come at each sample.
auto progress(std::size_t samples) {
  const auto count = static_cast<Eigen::Index>(samples);
  return Eigen::ArrayXf::LinSpaced(count, 1 / static_cast<float>(count), 1);
}

}  // namespace

BasisPattern BasisPattern::rounded(std::span<const float> weights, unsigned bits) {
  float peak = 1e-30F;
  for (const float weight : weights) peak = std::max(peak, std::abs(weight));
  const auto full_scale = static_cast<float>((1 << (bits - 1)) - 1);
  BasisPattern pattern{bits};
  for (const float weight : weights) {
    pattern.weights.push_back(static_cast<std::int8_t>(std::lround(weight / peak * full_scale)));
  }
  return pattern;
}

BasisPattern BasisPattern::plain(std::size_t microphone, std::size_t microphones) {
  BasisPattern pattern{kFewestBits, std::vector<std::int8_t>(microphones)};
  pattern.weights[microphone] = 1;
  return pattern;
}

void orthonormalise(View rows, std::size_t first) {
  auto vectors = matrix_of(rows);
  for (auto next = static_cast<Eigen::Index>(first); next < vectors.cols(); ++next) {
    auto vector = vectors.col(next);
    const float whole = vector.norm();
    for (Eigen::Index i = 0; i < next; ++i) vector -= vector.dot(vectors.col(i)) * vectors.col(i);
    const float left = vector.norm();
    vector *= left > kShortest * whole ? 1 / left : 0;
  }
}

Basis::Basis(std::size_t microphones)
    : patterns_(std::min(microphones, kMostAmbienceChannels), microphones), matrix_(patterns_) {
  for (std::size_t channel = 0; channel < channels(); ++channel) {
    for (std::size_t microphone = 0; microphone < microphones; ++microphone) {
      const auto turns = static_cast<double>(channel * (2 * microphone + 1)) /
                         static_cast<double>(4 * microphones);
      patterns_[channel][microphone] = static_cast<float>(std::cos(2 * std::numbers::pi * turns));
    }
  }
}

void Basis::set(std::size_t channel, std::span<const std::int8_t> weights) {
  ROOMWIRE_ASSERT(weights.size() == microphones());
  if (std::ranges::equal(weights, patterns_[channel])) return;
  std::ranges::copy(weights, patterns_[channel].begin());
  up_to_date_ = std::min(up_to_date_, channel);
  plain_[channel] =
      weights[channel] > 0 && std::ranges::count(weights, 0) + 1 == std::ssize(weights);
}

void Basis::make_plain() {
  if (is_plain()) return;
  silence(patterns_);
  for (std::size_t channel = 0; channel < channels(); ++channel) {
    patterns_[channel][channel] = 1;
    plain_.set(channel);
  }
  up_to_date_ = 0;
}

ConstView Basis::matrix() {
  const std::size_t stale = channels() - up_to_date_;
  if (stale == 0) return matrix_;
  copy(patterns_.view().channel_range(up_to_date_, stale),
       matrix_.view().channel_range(up_to_date_, stale));
  orthonormalise(matrix_, up_to_date_);
  up_to_date_ = channels();
  return matrix_;
}

// Eigen's products may allocate, so these are plain loops.
void mix(ConstView channels, ConstView from, ConstView to, View microphones) {
  const auto samples = static_cast<int>(microphones.frames());
  silence(microphones);
  for (std::size_t microphone = 0; microphone < microphones.channels(); ++microphone) {
    float* out = microphones[microphone].data();
    for (std::size_t channel = 0; channel < channels.channels(); ++channel) {
      const float* in = channels[channel].data();
      const float start = from[channel][microphone];
      const float step = (to[channel][microphone] - start) / static_cast<float>(samples);
      if (step == 0) {
        if (start != 0) scale_and_add(microphones[microphone], 1, channels[channel], start);
        continue;
      }
      for (int i = 0; i < samples; ++i) {
        out[i] += (start + step * static_cast<float>(i + 1)) * in[i];
      }
    }
  }
}

// Part of the way w from A to B, the matrix V = A + w D is not orthonormal:
// V'V = I - w (1 - w) D'D. Landweber's iteration y = V'x + w (1 - w) D'D y makes up for that.
void unmix(ConstView microphones, ConstView from, ConstView to, View channels) {
  const auto sound = const_matrix_of(microphones);
  auto result = matrix_of(channels);
  result.noalias() = sound * const_matrix_of(from);
  if (same(from, to)) return;
  const Eigen::MatrixXf change = const_matrix_of(to) - const_matrix_of(from);
  const Eigen::ArrayXf way = progress(microphones.frames());
  const Eigen::MatrixXf projected = result + way.matrix().asDiagonal() * (sound * change).eval();
  const Eigen::MatrixXf shortfall = change.transpose() * change;
  const Eigen::VectorXf dip = way * (1 - way);
  result = projected;
  for (int step = 0; step < kLandweberSteps; ++step) {
    result = projected + dip.asDiagonal() * (result * shortfall).eval();
  }
}

}  // namespace roomwire
