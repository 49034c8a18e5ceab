#include "echo/paths/kalman_paths.hpp"

#include <numeric>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// Until it has been found, an echo is taken to fall this far over the length of a path.
constexpr double kFirstDecayDb = 30;
/// Under 1, so that partitions in which little has been found yet are still tried.
constexpr float kEnvelopePower = 0.9F;
constexpr float kEnvelopeFloor = 1e-3F;
constexpr float kEnvelopeFollows = 0.5F;
constexpr std::size_t kBlocksInEnvelope = 4;
constexpr float kErrorSmoothing = 0.6F;
/// The c of the class's comment. Theory for white feeds says 1/4; music does better with more.
constexpr float kShrink = 0.35F;
/// A block's edges spread each note over all bins, and a step taken from that would be noise.
constexpr float kLeakage = 0.03F;
/// Keeps digital silence from being divided by.
constexpr float kLeastPower = 1e-12F;

void scale_to_sum(std::span<float> shares) {
  const float total = std::reduce(shares.begin(), shares.end());
  for (float& share : shares) share /= total;
}

/// Turns energies into an envelope. False if there are none.
bool soften(std::span<float> shares) {
  const float most = std::ranges::max(shares);
  if (!(most > 0)) return false;
  for (float& share : shares) share = std::pow(share / most, kEnvelopePower) + kEnvelopeFloor;
  scale_to_sum(shares);
  return true;
}

void set_first_envelope(std::span<float> shares) {
  for (std::size_t partition = 0; partition < shares.size(); ++partition) {
    const double fall_db = kFirstDecayDb * static_cast<double>(partition) / shares.size();
    shares[partition] = static_cast<float>(std::pow(10, -fall_db / 10));
  }
  scale_to_sum(shares);
}

void step_weights(const float* __restrict feed, const float* __restrict error,
                  const float* __restrict variance, float* __restrict weights, std::size_t bins) {
  for (std::size_t re = 0, im = bins; re < bins; ++re, ++im) {
    weights[re] += variance[re] * (feed[re] * error[re] + feed[im] * error[im]);
    weights[im] += variance[re] * (feed[re] * error[im] - feed[im] * error[re]);
  }
}

void step_evidence(const float* power, const float* step, const float* variance,
                   std::span<const float> drift, float share, float* __restrict evidence) {
  for (std::size_t bin = 0; bin < drift.size(); ++bin) {
    const float gained = kShrink * power[bin] * step[bin];
    const float sum = evidence[bin] + gained * (1 + 2 * gained * variance[bin]);
    evidence[bin] = sum / (1 + share * drift[bin] * sum);
  }
}

}  // namespace

KalmanPaths::KalmanPaths(const EchoShape& shape)
    : fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      rows_(shape.loudspeakers * partitions_),
      curve_(shape),
      envelopes_(shape.microphones, partitions_),
      paths_(shape),
      evidence_(shape.microphones * rows_, fft_.bins()),
      variances_(rows_, fft_.bins()),
      error_powers_(shape.microphones, fft_.bins()),
      turns_(shape.microphones),
      error_(fft_.size()),
      step_(fft_.bins()),
      drift_(fft_.bins()),
      expected_(partitions_, fft_.bins()),
      last_most_(shape.microphones, fft_.bins()) {
  for (std::size_t microphone = 0; microphone < shape.microphones; ++microphone) {
    set_first_envelope(envelopes_[microphone]);
  }
}

void KalmanPaths::set(const FilterMatrix& paths, float variance) {
  paths_.set(paths);
  for (std::size_t microphone = 0; microphone < envelopes_.channels(); ++microphone) {
    const std::span<float> envelope = envelopes_[microphone];
    std::ranges::fill(envelope, 0);
    for (std::size_t row = 0; row < rows_; ++row) {
      envelope[row % partitions_] += static_cast<float>(energy(paths_.of(microphone)[row]));
    }
    const float wrong = variance * std::reduce(envelope.begin(), envelope.end()) /
                        static_cast<float>(fft_.bins() * paths.size());
    if (!soften(envelope)) set_first_envelope(envelope);
    for (std::size_t row = 0; row < rows_; ++row) {
      std::ranges::fill(evidence_[microphone * rows_ + row],
                        1 / (wrong * envelope[row % partitions_] + kLeastPower));
    }
  }
}

void KalmanPaths::adapt(const FeedHistory& feeds, std::size_t microphone,
                        std::span<const float> error, const Variance& variance) {
  std::ranges::copy(error, std::fill_n(error_.begin(), fft_.bins(), 0));
  fft_.forward(error_);
  if (turns_[microphone] % kBlocksInEnvelope == kBlocksInEnvelope - 1)
    follow_envelope(feeds, microphone);
  expect(microphone, variance);
  normalise_error(feeds, microphone);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::size_t loudspeaker = row / partitions_;
    const std::size_t age = row % partitions_;
    const float* const variances = variances_[row].data();
    step_weights(feeds.spectrum(loudspeaker, age).data(), error_.data(), variances,
                 paths_.of(microphone)[row].data(), fft_.bins());
    step_evidence(feeds.power(loudspeaker, age).data(), step_.data(), variances, drift_,
                  envelopes_[microphone][age], evidence_[microphone * rows_ + row].data());
  }
  constrain(microphone);
}

void KalmanPaths::reopen(std::size_t microphone, const PerBand<float>& kept) {
  Samples gains(fft_.bins());
  curve_.draw(kept, gains);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::span<float> weights = paths_.of(microphone)[row];
    for (std::size_t bin = 0; bin < gains.size(); ++bin) {
      set_bin(weights, bin, gains[bin] * bin_of(weights, bin));
    }
  }
  silence(evidence_.view().channel_range(microphone * rows_, rows_));
  if (std::ranges::max(kept) == 0) set_first_envelope(envelopes_[microphone]);
}

/// Each bin counts by how loud it is played, since the paths mean nothing where it is not.
void KalmanPaths::follow_envelope(const FeedHistory& feeds, std::size_t microphone) {
  Samples found(partitions_);
  for (std::size_t first = 0; first < rows_; first += partitions_) {
    const std::span<const float> played = feeds.power(first / partitions_, partitions_ / 2);
    for (std::size_t age = 0; age < partitions_; ++age) {
      const std::span<const float> weights = paths_.of(microphone)[first + age];
      for (std::size_t bin = 0; bin < step_.size(); ++bin) {
        step_[bin] = std::norm(bin_of(weights, bin));
      }
      found[age] += dot(step_, played);
    }
  }
  if (!soften(found)) return;
  scale_and_add(envelopes_[microphone], 1 - kEnvelopeFollows, found, kEnvelopeFollows);
}

void KalmanPaths::expect(std::size_t microphone, const Variance& variance) {
  curve_.draw(variance.drift, drift_);
  curve_.draw(variance.most, step_);
  // Many loudspeakers play few sources, so most of what a step does to their paths is noise.
  const float caution = std::sqrt(static_cast<float>(partitions_) / static_cast<float>(rows_));
  for (std::size_t age = 0; age < partitions_; ++age) {
    scale_and_add(expected_[age], 0, step_, caution * envelopes_[microphone][age]);
  }
  // Until an echo has been found, a louder one may yet come. What was concluded from its absence
  // then counts for that much less.
  const std::span<float> last = last_most_[microphone];
  if (!variance.found) {
    std::ranges::transform(last, step_, last.begin(),
                           [](float before, float now) { return before < now ? before / now : 1; });
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::span<float> evidence = evidence_[microphone * rows_ + row];
      std::ranges::transform(evidence, last, evidence.begin(), std::multiplies());
    }
  }
  std::ranges::copy(step_, last.begin());
}

/// Leaves 1 / the denominator of K in step_, and multiplies the error by it.
void KalmanPaths::normalise_error(const FeedHistory& feeds, std::size_t microphone) {
  const std::size_t bins = fft_.bins();
  std::ranges::fill(step_, 0);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::span<const float> power = feeds.power(row / partitions_, row % partitions_);
    const float* const evidence = evidence_[microphone * rows_ + row].data();
    const float* const most = expected_[row % partitions_].data();
    float* const variance = variances_[row].data();
    for (std::size_t bin = 0; bin < bins; ++bin) {
      variance[bin] = most[bin] / (1 + evidence[bin] * most[bin]);
    }
    for (std::size_t bin = 0; bin < bins; ++bin) step_[bin] += variance[bin] * power[bin];
  }
  const float least = kLeastPower + kLeakage * std::reduce(step_.begin(), step_.end()) / bins;
  const std::span<float> smoothed = error_powers_[microphone];
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const std::complex<float> error = bin_of(error_, bin);
    smoothed[bin] += (1 - kErrorSmoothing) * (std::norm(error) - smoothed[bin]);
    step_[bin] = 1 / (step_[bin] / 2 + smoothed[bin] + least);
    set_bin(error_, bin, error * step_[bin]);
  }
}

/// A step also writes to the half of each partition that must stay silent. That builds up slowly,
/// so the partitions take turns to be cleared.
void KalmanPaths::constrain(std::size_t microphone) {
  const std::size_t turn = turns_[microphone]++ % partitions_;
  for (std::size_t row = turn; row < rows_; row += partitions_) {
    cut_to_length(fft_, paths_.of(microphone)[row]);
  }
}

}  // namespace roomwire
