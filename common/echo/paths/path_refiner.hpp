#pragma once

#include <vector>

#include "echo/paths/block_paths.hpp"

namespace roomwire {

/// Fits one microphone's paths to the last seconds of sound at once, by weighted least squares.
///
/// KalmanPaths sees each block once, and takes every bin of every partition to be independent. In
/// speech and music they are not, so it needs many times the sound that would settle the paths.
/// This goes over the same sound again with conjugate gradients. Each cell of time and frequency
/// counts by the inverse of what is left in it, so local sound counts for little. What leaves the
/// window is remembered as a belief about each bin.
class PathRefiner {
 public:
  /// The window. A FeedHistory must keep as many blocks more than the paths need.
  static constexpr std::size_t kBlocks = 40;

  explicit PathRefiner(const EchoShape& shape);

  /// Begins a block, in step with the FeedHistory.
  void advance();
  /// A microphone's newest block, and what the paths leave of it. One that is not given counts
  /// for nothing.
  void hear(std::size_t microphone, std::span<const float> heard, std::span<const float> error);
  /// For a microphone whose paths have changed.
  void forget(std::size_t microphone);
  void forget_all();
  /// Whether no other microphone that is being heard has waited longer.
  bool is_due(std::size_t microphone) const;
  /// `expected` has, for each partition, the power that its bins are likely to have.
  void refine(const FeedHistory& feeds, std::size_t microphone, ConstView expected, View paths);
  /// About how long that takes an ordinary computer.
  double seconds_to_refine() const;

 private:
  struct Microphone {
    /// A row for each block of the window.
    Signal heard;
    /// The power of what the paths left of it, before they had learned from it.
    Signal left;
    std::vector<bool> counts;
    std::size_t blocks_unrefined = 0;
    /// For each partition: the inverse variance of the belief, and the belief times that.
    Signal certainty;
    Signal pull;
  };

  std::size_t place(std::size_t age) const { return (newest_ + age) % kBlocks; }
  void analyse(std::span<float> block) const;
  void smoothed_power(std::span<const float> spectrum, std::span<float> power);
  void echo_spectrum(const FeedHistory& feeds, ConstView paths, std::size_t age,
                     std::span<float> spectrum);
  void weigh_errors(const FeedHistory& feeds, const Microphone& microphone, ConstView paths);
  void add_slope(const FeedHistory& feeds, std::size_t age);
  void add_curvature(const FeedHistory& feeds, std::size_t age);
  void remember(Microphone& microphone, ConstView expected, ConstView paths, std::size_t blocks);
  void descend(const FeedHistory& feeds, const Microphone& microphone, View paths);

  const FastFft& block_fft_;
  const FastFft& path_fft_;
  std::size_t partitions_;
  Samples window_;
  /// The bins of block_fft_ from low to high, and the one that lies at each bin of path_fft_.
  std::vector<std::size_t> rising_;
  std::vector<std::size_t> nearest_;
  std::vector<Microphone> microphones_;
  std::size_t newest_ = 0;

  // Of the microphone that is being refined.
  std::vector<std::size_t> ages_;
  Signal errors_;
  Signal weights_;
  Signal changes_;
  Signal slope_;
  Signal curvature_;
  Signal stiffness_;
  Signal step_;
  Signal direction_;
  Samples sum_;
  Samples bins_;
};

}  // namespace roomwire
