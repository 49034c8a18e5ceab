#include "echo/paths/kalman_paths.hpp"

#include <numeric>

namespace roomwire {
namespace {

/// How far an echo is taken to fall over the length of a path.
constexpr double kDecayDb = 65;
constexpr float kErrorSmoothing = 0.6F;
/// The c of the class's comment. Theory for white feeds says 1/4; music does better with more.
constexpr float kShrink = 0.35F;
/// Keeps digital silence from being divided by.
constexpr float kLeastPower = 1e-12F;

enum Bound { kDrift, kMost, kBounds };

std::vector<float> expected_decay(std::size_t partitions) {
  std::vector<float> decay;
  for (std::size_t partition = 0; partition < partitions; ++partition) {
    const double fall_db = kDecayDb * static_cast<double>(partition) / partitions;
    decay.push_back(static_cast<float>(std::pow(10, -fall_db / 10)));
  }
  const float total = std::accumulate(decay.begin(), decay.end(), 0.0F);
  for (float& share : decay) share /= total;
  return decay;
}

void step_weights(const float* __restrict feed, const float* __restrict error,
                  const float* __restrict variance, float* __restrict weights, std::size_t bins) {
  for (std::size_t re = 0, im = bins; re < bins; ++re, ++im) {
    weights[re] += variance[re] * (feed[re] * error[re] + feed[im] * error[im]);
    weights[im] += variance[re] * (feed[re] * error[im] - feed[im] * error[re]);
  }
}

void step_variances(const float* power, const float* step, ConstView bounds, float share,
                    float* __restrict variance) {
  const float* drift = bounds[kDrift].data();
  const float* most = bounds[kMost].data();
  for (std::size_t bin = 0; bin < bounds.frames(); ++bin) {
    const float left = variance[bin] * (1 - kShrink * variance[bin] * power[bin] * step[bin]);
    variance[bin] = std::min(left + share * drift[bin], share * most[bin]);
  }
}

}  // namespace

KalmanPaths::KalmanPaths(const EchoShape& shape)
    : fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      rows_(shape.loudspeakers * partitions_),
      curve_(shape),
      decay_(expected_decay(partitions_)),
      paths_(shape),
      variances_(shape.microphones * rows_, fft_.bins()),
      error_powers_(shape.microphones, fft_.bins()),
      turns_(shape.microphones),
      error_(fft_.size()),
      step_(fft_.bins()),
      bounds_(kBounds, fft_.bins()) {}

void KalmanPaths::set_variance(float variance) {
  for (std::size_t row = 0; row < variances_.channels(); ++row) {
    std::ranges::fill(variances_[row], variance * decay_[row % partitions_]);
  }
}

void KalmanPaths::adapt(const FeedHistory& feeds, std::size_t microphone,
                        std::span<const float> error, const Variance& variance) {
  std::ranges::copy(error, std::fill_n(error_.begin(), fft_.bins(), 0));
  fft_.forward(error_);
  normalise_error(feeds, microphone);
  curve_.draw(variance.drift, bounds_[kDrift]);
  curve_.draw(variance.most, bounds_[kMost]);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::size_t loudspeaker = row / partitions_;
    const std::size_t age = row % partitions_;
    float* const variances = variances_[microphone * rows_ + row].data();
    step_weights(feeds.spectrum(loudspeaker, age).data(), error_.data(), variances,
                 paths_.of(microphone)[row].data(), fft_.bins());
    step_variances(feeds.power(loudspeaker, age).data(), step_.data(), bounds_, decay_[age],
                   variances);
  }
  constrain(microphone);
}

void KalmanPaths::reopen(std::size_t microphone, const PerBand<float>& kept,
                         const PerBand<float>& variance) {
  Samples gains(fft_.bins());
  Samples least(fft_.bins());
  curve_.draw(kept, gains);
  curve_.draw(variance, least);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::span<float> weights = paths_.of(microphone)[row];
    const std::span<float> variances = variances_[microphone * rows_ + row];
    const float share = decay_[row % partitions_];
    for (std::size_t bin = 0; bin < gains.size(); ++bin) {
      set_bin(weights, bin, gains[bin] * bin_of(weights, bin));
      variances[bin] = std::max(variances[bin], share * least[bin]);
    }
  }
}

/// Leaves 1 / the denominator of K in step_, and multiplies the error by it.
void KalmanPaths::normalise_error(const FeedHistory& feeds, std::size_t microphone) {
  const std::size_t bins = fft_.bins();
  std::ranges::fill(step_, 0);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::span<const float> power = feeds.power(row / partitions_, row % partitions_);
    const std::span<const float> variance = variances_[microphone * rows_ + row];
    for (std::size_t bin = 0; bin < bins; ++bin) step_[bin] += variance[bin] * power[bin];
  }
  const std::span<float> smoothed = error_powers_[microphone];
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const std::complex<float> error = bin_of(error_, bin);
    smoothed[bin] += (1 - kErrorSmoothing) * (std::norm(error) - smoothed[bin]);
    step_[bin] = 1 / (step_[bin] / 2 + smoothed[bin] + kLeastPower);
    set_bin(error_, bin, error * step_[bin]);
  }
}

/// A step also writes to the half of each partition that must stay silent. That builds up slowly,
/// so the partitions take turns to be cleared.
void KalmanPaths::constrain(std::size_t microphone) {
  const std::size_t turn = turns_[microphone]++ % partitions_;
  for (std::size_t row = turn; row < rows_; row += partitions_) {
    const std::span<float> partition = paths_.of(microphone)[row];
    paths_.to_taps(partition);
    std::ranges::fill(partition.last(fft_.bins()), 0);
    fft_.forward(partition);
  }
}

}  // namespace roomwire
