#pragma once

#include <vector>

#include "echo/paths/bands.hpp"
#include "echo/paths/block_paths.hpp"

namespace roomwire {

/// Follows any change of the echo paths, while both sides play: a partitioned frequency-domain
/// Kalman filter with a diagonal covariance.
///
/// Each bin of each partition has a weight W and a variance P. With feeds X and error E,
///
///     K = P / (sum of P |X|^2 / 2 + power of E)      W += K X* E      P -= c K P |X|^2
///
/// Local sound is part of E, so the step shrinks in just the bins and the moments that it fills.
/// Nothing has to detect double talk.
///
/// P is made of the evidence so far and of the power that the bin is expected to have. That follows
/// what is heard and where in the paths the echo has been found, so an echo may come late.
class KalmanPaths {
 public:
  /// What is known of a microphone's paths.
  struct Variance {
    /// How wrong they can be at most, as a power gain from a loudspeaker.
    PerBand<float> most{};
    /// Added in each block, since the room goes on changing.
    PerBand<float> drift{};
    /// The paths have been seen to fit.
    bool found = false;
  };

  explicit KalmanPaths(const EchoShape& shape);

  BlockPaths& paths() { return paths_; }
  const BlockPaths& paths() const { return paths_; }
  /// Starts from these paths, whose error is about `variance` of their energy.
  void set(const FilterMatrix& paths, float variance);
  /// `error` is what paths().echo() leaves of the microphone's newest block.
  void adapt(const FeedHistory& feeds, std::size_t microphone, std::span<const float> error,
             const Variance& variance);
  /// For a microphone whose paths have turned out wrong: scales them by `kept`, and forgets the
  /// evidence for them.
  void reopen(std::size_t microphone, const PerBand<float>& kept);
  /// Of the microphone that was last adapted: the most variance of each bin of each partition.
  ConstView expected() const { return expected_; }

 private:
  void follow_envelope(const FeedHistory& feeds, std::size_t microphone);
  void expect(std::size_t microphone, const Variance& variance);
  void normalise_error(const FeedHistory& feeds, std::size_t microphone);
  void constrain(std::size_t microphone);

  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t rows_;
  BandCurve curve_;
  /// For each microphone, the share of its paths' energy that is expected in each partition.
  Signal envelopes_;
  BlockPaths paths_;
  /// What the sound so far has added to 1 / P.
  Signal evidence_;
  /// P, for the microphone that is being adapted.
  Signal variances_;
  Signal error_powers_;
  /// For each microphone, the partition that is next cut back to its length.
  std::vector<std::size_t> turns_;
  Samples error_;
  Samples step_;
  Samples drift_;
  Signal expected_;
  /// For each microphone, Variance::most as it last was.
  Signal last_most_;
};

}  // namespace roomwire
