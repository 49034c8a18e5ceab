#include "echo/paths/path_estimator.hpp"

#include <utility>

namespace roomwire {
namespace {

constexpr double kSpeedUpPerDegree = 0.00175;
/// About 20 degrees.
constexpr double kMostSpeedUp = 0.035;
/// How wrong a sound check's paths are, and adapted ones that stand in for them, over their energy.
constexpr float kCheckedVariance = 1e-4F;
constexpr float kAnchoredVariance = 1e-2F;
/// Without a sound check, the adapted paths are taken as measured after this much playing.
constexpr double kAnchorIntervalS = 20;
/// A change of the warp is costly, so it waits for the evidence of several blocks.
constexpr std::size_t kBlocksInStep = 4;
/// The share of a core that the refiner may take while the paths are new, and later.
constexpr double kRefiningAtFirst = 0.1;
const double kRefiningLater = 0.02;
/// Any more seldom, and it would undo more of the Kalman filter's work than it adds.
constexpr double kMostBlocksInRound = 4;
constexpr double kNewPathsS = 30;
/// At this RemovalMeter::departure(), a sound check's paths are of little use to a microphone.
constexpr double kFarOff = 0.1;
constexpr double kStaleAfterS = 4;
/// An echo that begins after this share of the taps loses too much of its tail.
constexpr double kLateShare = 0.4;
constexpr double kWorthKeepingDb = 15;
constexpr float kClipLevel = 0.99F;
constexpr std::size_t kClipBlocksHeld = 60;
/// The power of feeds that count as silent: -100 dBFS.
constexpr double kSilence = 1e-10;

bool clips(std::span<const float> samples) {
  // A file of floats may go beyond full scale unharmed, so look for the flat top.
  const auto flat = [](float a, float b) { return std::abs(a) >= kClipLevel && a == b; };
  return std::ranges::adjacent_find(samples, flat) != samples.end();
}

/// to += gain * from, for each of the spectra.
void add_weighted(ConstView from, std::span<const float> gains, View to) {
  const std::size_t bins = gains.size();
  for (std::size_t row = 0; row < from.channels(); ++row) {
    for (const std::size_t half : {std::size_t{0}, bins}) {
      const float* source = from[row].data() + half;
      float* sum = to[row].data() + half;
      for (std::size_t bin = 0; bin < bins; ++bin) sum[bin] += gains[bin] * source[bin];
    }
  }
}

}  // namespace

PathEstimator::PathEstimator(const EchoShape& shape)
    : shape_(shape),
      measured_(shape),
      levered_(shape),
      adapted_(shape),
      refiner_(shape),
      blends_(shape.microphones),
      warp_estimator_(shape),
      delay_finder_(shape),
      search_(shape),
      removal_meter_(shape),
      distortion_probe_(shape),
      clipping_(shape.microphones),
      feed_emphasis_(shape.loudspeakers),
      microphone_emphasis_(shape.microphones),
      clean_emphasis_(shape.microphones),
      history_(shape, PathRefiner::kBlocks),
      analyser_(shape),
      curve_(shape),
      feeds_(shape.loudspeakers, shape.block()),
      heard_(shape.microphones, shape.block()),
      clean_(heard_),
      error_(shape.block()),
      paths_(shape.loudspeakers, Signal(shape.microphones, shape.taps())) {}

void PathEstimator::set_measured(const CheckedPaths& paths, std::optional<double> removed_db) {
  checked_ = true;
  stale_ = false;
  misfit_s_ = 0;
  delay_ = checked_delay_ = paths.delay;
  anchor(paths.taps);
  adapted_.set(anchored_, kCheckedVariance);
  std::ranges::fill(blends_, PathBlend(true));
  refiner_.forget_all();
  removal_meter_ = RemovalMeter(shape_, removed_db);
}

void PathEstimator::anchor(FilterMatrix paths) {
  anchored_ = std::move(paths);
  pivot_ = static_cast<double>(first_arrival(anchored_));
  warp_ = {};
  measured_.set(anchored_);
  levered_.set(levered(anchored_, pivot_));
  warp_estimator_.reset();
  delay_finder_.reset();
}

bool PathEstimator::learn(ConstView feeds, ConstView microphones, ConstView clean) {
  const std::size_t block = shape_.block();
  const bool blended = blends();
  for (std::size_t at = 0; at < feeds.frames(); at += block) {
    search_.push(feeds.slice(at, block), microphones.slice(at, block));
    learn_block(microphones.slice(at, block), clean.slice(at, block));
  }
  bool moved = search_.due() && follow_search();
  if (blocks_of_evidence_ >= kBlocksInStep) {
    const double elapsed_s = shape_.seconds(std::exchange(blocks_of_evidence_, 0) * block);
    moved |= !anchored_.empty() && follow_warp(elapsed_s);
    learning_s_ += elapsed_s;
    if (checked_) {
      judge_check(elapsed_s);
    } else if ((unanchored_s_ += elapsed_s) > kAnchorIntervalS) {
      unanchored_s_ = 0;
      anchor(paths());
    }
  }
  return moved || blended || blends();
}

void PathEstimator::learn_block(ConstView microphones, ConstView clean) {
  search_.feeds().read(delay_, feeds_);
  const bool playing = energy(feeds_) > kSilence * static_cast<double>(feeds_.frames());
  distortion_probe_.push(feeds_);
  feed_emphasis_.process(feeds_, feeds_);
  microphone_emphasis_.process(microphones, heard_);
  clean_emphasis_.process(clean, clean_);
  history_.push(feeds_);
  refiner_.advance();
  if (blocks_to_refill_ > 0 && --blocks_to_refill_ > 0) return;

  PerBand<double> played{};
  for (std::size_t loudspeaker = 0; loudspeaker < shape_.loudspeakers; ++loudspeaker) {
    analyser_.analyse(feeds_[loudspeaker], scratch_);
    std::ranges::transform(played, band_powers(scratch_), played.begin(), std::plus());
  }
  if (playing) {
    ++blocks_of_evidence_;
    plan_refining();
  }
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    if (clips(microphones[microphone])) {
      clipping_[microphone] = kClipBlocksHeld;
      continue;
    }
    if (clipping_[microphone] > 0) --clipping_[microphone];
    // An input that is muted says nothing about the room.
    if (!playing || energy(microphones[microphone]) == 0) continue;
    removal_meter_.add_levels(microphones[microphone], clean[microphone]);
    learn_microphone(microphone, played);
  }
}

void PathEstimator::learn_microphone(std::size_t microphone, const PerBand<double>& played) {
  const std::span<const float> adapted = adapted_.paths().echo(history_, microphone);
  std::ranges::transform(heard_[microphone], adapted, error_.begin(), std::minus());
  analyser_.analyse(heard_[microphone], block_.heard);
  analyser_.analyse(clean_[microphone], block_.clean);
  analyser_.analyse(adapted, block_.adapted);
  analyser_.analyse(measured_.echo(history_, microphone), block_.measured);

  PathBlend& blend = blends_[microphone];
  const PerBand<float> gains = blend.gains();
  blend.judge(block_, played);
  adapted_.adapt(history_, microphone, error_, blend.variance());
  refine(microphone);
  if (const auto kept = blend.take_reopening()) reopen(microphone, *kept);
  removal_meter_.add(microphone, block_);
  if (anchored_.empty()) return;

  analyser_.analyse(levered_.echo(history_, microphone), scratch_);
  warp_estimator_.add(
      {block_.measured_error, block_.measured_weights, block_.measured, scratch_, gains});
  delay_finder_.add(block_.heard, block_.measured);
  distortion_probe_.add(microphone, measured_, block_);
}

bool PathEstimator::needs_refining(std::size_t microphone) const {
  return !checked_ || removal_meter_.departure(microphone) > kFarOff;
}

void PathEstimator::plan_refining() {
  const double share = learning_s_ < kNewPathsS ? kRefiningAtFirst : kRefiningLater;
  const double earned_s = share * shape_.seconds(shape_.block());
  refining_credit_s_ = std::min(refining_credit_s_, 0.0) + earned_s;
  double round_s = 0;
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    if (needs_refining(microphone)) round_s += refiner_.seconds_to_refine();
  }
  refining_ = round_s <= kMostBlocksInRound * earned_s;
}

/// The microphones that need it take turns, as often as there is time.
void PathEstimator::refine(std::size_t microphone) {
  if (!refining_ || !needs_refining(microphone)) return;
  refiner_.hear(microphone, heard_[microphone], error_);
  if (refining_credit_s_ <= 0 || !refiner_.is_due(microphone)) return;
  refining_credit_s_ -= refiner_.seconds_to_refine();
  refiner_.refine(history_, microphone, adapted_.expected(), adapted_.paths().of(microphone));
}

void PathEstimator::reopen(std::size_t microphone, const PerBand<float>& kept) {
  adapted_.reopen(microphone, kept);
  refiner_.forget(microphone);
  learning_s_ = 0;
}

void PathEstimator::judge_check(double elapsed_s) {
  bool far_off = false;
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    far_off |= removal_meter_.departure(microphone) > kFarOff;
  }
  misfit_s_ = std::clamp(misfit_s_ + (far_off ? elapsed_s : -elapsed_s), 0.0, kStaleAfterS);
  stale_ = misfit_s_ == kStaleAfterS || (stale_ && misfit_s_ > 0);
}

bool PathEstimator::follow_search() {
  // Paths that work are given up only for those of a sound check.
  const bool working = removal_meter_.lowered_db() > kWorthKeepingDb;
  if ((working && !checked_) || removal_meter_.some_measured_paths_hold()) return false;
  const EchoSearch::Finding found = search_.search(anchored_);
  const auto delay = static_cast<double>(delay_);
  if (found.paths_delay) {
    const double jump = *found.paths_delay - delay - warp_.delay;
    // One microphone that has been moved looks like a small jump, so those are left to the
    // DelayFinder, which asks them all.
    if (std::abs(jump) < static_cast<double>(shape_.block()) / 4) return false;
    delay_ = static_cast<std::size_t>(std::max(0.0, *found.paths_delay));
    jump_to(std::min(0.0, *found.paths_delay));
  } else if (found.arrival && !working &&
             (*found.arrival < delay || *found.arrival > delay + kLateShare * shape_.taps())) {
    delay_ = shape_.delay_before(static_cast<std::size_t>(*found.arrival));
    for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
      reopen(microphone, {});
    }
    std::ranges::fill(blends_, PathBlend());
    unanchored_s_ = 0;
  } else {
    return false;
  }
  // The feeds' past is known, so it need not be waited for.
  for (std::size_t age = shape_.partitions() + 1; age-- > 0;) {
    search_.feeds().read(delay_ + age * shape_.block(), feeds_);
    feed_emphasis_.process(feeds_, feeds_);
    history_.push(feeds_);
  }
  return true;
}

/// What has been learned since the echo jumped is worthless.
void PathEstimator::jump_to(double delay) {
  set_warp({warp_.speed_up, delay});
  const FilterMatrix paths = warped(anchored_, warp_, pivot_);
  adapted_.set(paths, checked_ ? kCheckedVariance : kAnchoredVariance);
  refiner_.forget_all();
  std::ranges::fill(blends_, PathBlend(true));
  warp_estimator_.reset();
  delay_finder_.reset();
}

bool PathEstimator::follow_warp(double elapsed_s) {
  const double delay = warp_.delay;
  bool moved = true;
  if (const auto jump = delay_finder_.take_jump()) {
    jump_to(delay + *jump);
  } else if (const auto step = warp_estimator_.take_step()) {
    set_warp({std::clamp(warp_.speed_up + step->speed_up, -kMostSpeedUp, kMostSpeedUp),
              delay + step->delay});
  } else {
    moved = false;
  }
  drift_meter_.add((warp_.delay - delay) / shape_.sample_rate, elapsed_s);
  return moved;
}

/// The adapted paths move along, as far as they have not found the change by themselves.
void PathEstimator::set_warp(const Warp& warp) {
  Samples shares(shape_.block());
  const auto add_measured = [&](float sign) {
    for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
      curve_.draw(blends_[microphone].trust(), shares);
      for (float& share : shares) share = sign * (1 - share);
      add_weighted(measured_.of(microphone), shares, adapted_.paths().of(microphone));
    }
  };
  warp_ = warp;
  FilterMatrix paths = warped(anchored_, warp_, pivot_);
  add_measured(-1);
  measured_.set(paths);
  add_measured(1);
  levered_.set(levered(std::move(paths), pivot_ + warp_.delay));
}

bool PathEstimator::blends() const {
  return std::ranges::any_of(blends_, [](const PathBlend& blend) {
    return blend.gains() != PathBlend().gains() || blend.trust() != PathBlend().trust();
  });
}

const FilterMatrix& PathEstimator::paths() {
  const std::size_t block = shape_.block();
  const std::size_t partitions = shape_.partitions();
  Samples of_measured(block);
  Samples of_adapted(block);
  Signal partition(1, 2 * block);
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    curve_.draw(blends_[microphone].gains(), of_measured);
    curve_.draw(blends_[microphone].trust(), of_adapted);
    for (std::size_t bin = 0; bin < block; ++bin) of_measured[bin] *= 1 - of_adapted[bin];
    for (std::size_t row = 0; row < shape_.loudspeakers * partitions; ++row) {
      silence(partition);
      add_weighted(measured_.of(microphone).channel_range(row, 1), of_measured, partition);
      add_weighted(adapted_.paths().of(microphone).channel_range(row, 1), of_adapted, partition);
      measured_.to_taps(partition[0]);
      std::ranges::copy(partition[0].first(block),
                        &paths_[row / partitions][microphone][row % partitions * block]);
    }
  }
  return paths_;
}

PathStats PathEstimator::stats() const {
  PathStats stats{.removed_db = removal_meter_.removed_db(checked_),
                  .clock_drift_ppm = drift_meter_.ppm(),
                  .distorting_loudspeakers = distortion_probe_.distorting()};
  if (checked_) {
    stats.warming_c = warp_.speed_up / kSpeedUpPerDegree;
    stats.latency_shift_ms = 1000 * (warp_.delay / shape_.sample_rate + shape_.seconds(delay_) -
                                     shape_.seconds(checked_delay_));
    stats.check_is_stale = stale_;
  }
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    if (clipping_[microphone] > 0) stats.clipping_microphones.push_back(microphone);
  }
  return stats;
}

}  // namespace roomwire
