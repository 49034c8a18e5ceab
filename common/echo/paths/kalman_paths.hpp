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
class KalmanPaths {
 public:
  /// What is known of a microphone's paths, as power gains from a loudspeaker.
  struct Variance {
    /// Added in each block, since the room goes on changing.
    PerBand<float> drift{};
    PerBand<float> most{};
  };

  explicit KalmanPaths(const EchoShape& shape);

  BlockPaths& paths() { return paths_; }
  const BlockPaths& paths() const { return paths_; }
  /// The same for every path, as a power gain.
  void set_variance(float variance);
  /// `error` is what paths().echo() leaves of the microphone's newest block.
  void adapt(const FeedHistory& feeds, std::size_t microphone, std::span<const float> error,
             const Variance& variance);
  /// For a microphone whose paths have turned out wrong: scales them by `kept`, and raises their
  /// variance to `variance`.
  void reopen(std::size_t microphone, const PerBand<float>& kept, const PerBand<float>& variance);

 private:
  void normalise_error(const FeedHistory& feeds, std::size_t microphone);
  void constrain(std::size_t microphone);

  const FastFft& fft_;
  std::size_t partitions_;
  std::size_t rows_;
  BandCurve curve_;
  /// The share of a path's energy that is expected in each partition.
  std::vector<float> decay_;
  BlockPaths paths_;
  Signal variances_;
  Signal error_powers_;
  /// For each microphone, the partition that is next cut back to its length.
  std::vector<std::size_t> turns_;
  Samples error_;
  Samples step_;
  /// Variance's two curves.
  Signal bounds_;
};

}  // namespace roomwire
