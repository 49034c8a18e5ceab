#pragma once

#include "echo/checked_paths.hpp"
#include "echo/echo_stats.hpp"
#include "echo/paths/delay_finder.hpp"
#include "echo/paths/distortion_probe.hpp"
#include "echo/paths/drift_meter.hpp"
#include "echo/paths/echo_search.hpp"
#include "echo/paths/path_refiner.hpp"
#include "echo/paths/removal_meter.hpp"
#include "echo/paths/warp_estimator.hpp"

namespace roomwire {

/// Keeps the echo paths true while both sides play. It is the canceller's worker.
///
///     sound check ─> warp ─> measured ─┐
///                     ^                ├─> PathBlend ─> paths()
///        KalmanPaths ─│────> adapted ──┘
///        PathRefiner  └─ WarpEstimator, DelayFinder, EchoSearch
class PathEstimator {
 public:
  explicit PathEstimator(const EchoShape& shape);

  /// Starts again from the paths of a sound check.
  void set_measured(const CheckedPaths& paths, std::optional<double> removed_db = {});
  /// Learns from a few whole blocks, of which the canceller made `clean`. True if paths() may have
  /// changed.
  bool learn(ConstView feeds, ConstView microphones, ConstView clean);
  /// The next blocks will not follow on from the last.
  void note_gap() {
    blocks_to_refill_ = shape_.partitions() + 1 + (delay_ + shape_.block() - 1) / shape_.block();
  }

  const FilterMatrix& paths();
  /// The frames by which the feeds are to be delayed before paths().
  std::size_t delay() const { return delay_; }
  PathStats stats() const;
  /// Whether the sound check's paths, warped, still describe the room.
  bool check_holds() const { return checked_ && removal_meter_.measured_paths_hold(); }

 private:
  void learn_block(ConstView microphones, ConstView clean);
  void learn_microphone(std::size_t microphone, const PerBand<double>& played);
  bool needs_refining(std::size_t microphone) const;
  void plan_refining();
  void refine(std::size_t microphone);
  void reopen(std::size_t microphone, const PerBand<float>& kept);
  bool follow_search();
  void jump_to(double delay);
  void anchor(FilterMatrix paths);
  bool follow_warp(double elapsed_s);
  void set_warp(const Warp& warp);
  void judge_check(double elapsed_s);
  bool blends() const;

  EchoShape shape_;
  bool checked_ = false;
  /// Empty until there has been a sound check, or the adapted paths have stood in for one.
  FilterMatrix anchored_;
  double pivot_ = 0;
  Warp warp_;
  std::size_t delay_ = 0;
  std::size_t checked_delay_ = 0;
  /// Rises while the sound check's paths are far off, and falls while they are not.
  double misfit_s_ = 0;
  bool stale_ = false;
  BlockPaths measured_;
  BlockPaths levered_;
  KalmanPaths adapted_;
  PathRefiner refiner_;
  bool refining_ = false;
  /// The time that the refiner may still take.
  double refining_credit_s_ = 0;
  /// Of playing, since any paths were last learned from nothing.
  double learning_s_ = 0;
  std::vector<PathBlend> blends_;

  WarpEstimator warp_estimator_;
  DelayFinder delay_finder_;
  EchoSearch search_;
  DriftMeter drift_meter_;
  RemovalMeter removal_meter_;
  DistortionProbe distortion_probe_;
  /// For each microphone, the blocks for which it still counts as clipping.
  std::vector<std::size_t> clipping_;

  PreEmphasis feed_emphasis_;
  PreEmphasis microphone_emphasis_;
  PreEmphasis clean_emphasis_;
  FeedHistory history_;
  std::size_t blocks_to_refill_ = 0;
  std::size_t blocks_of_evidence_ = 0;
  double unanchored_s_ = 0;

  BandAnalyser analyser_;
  BandCurve curve_;
  Signal feeds_;
  Signal heard_;
  Signal clean_;
  Samples error_;
  PathBlend::Block block_;
  Bins scratch_;
  FilterMatrix paths_;
};

}  // namespace roomwire
