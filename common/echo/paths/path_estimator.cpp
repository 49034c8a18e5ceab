#include "echo/paths/path_estimator.hpp"

#include <utility>

namespace roomwire {
namespace {

constexpr double kSpeedUpPerDegree = 0.00175;
/// About 20 degrees.
constexpr double kMostSpeedUp = 0.035;
/// How wrong a path may be at first, as a power gain. PathBlend soon bounds it by what is heard.
constexpr float kUncheckedVariance = 10;
constexpr float kCheckedVariance = 1e-4F;
/// Without a sound check, the adapted paths are taken as measured after this much playing.
constexpr double kAnchorIntervalS = 20;
/// A change of the warp is costly, so it waits for the evidence of several blocks.
constexpr std::size_t kBlocksInStep = 4;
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
      blends_(shape.microphones),
      warp_estimator_(shape),
      delay_finder_(shape),
      removal_meter_(shape),
      distortion_probe_(shape),
      clipping_(shape.microphones),
      feed_emphasis_(shape.loudspeakers),
      microphone_emphasis_(shape.microphones),
      history_(shape),
      analyser_(shape),
      curve_(shape),
      feeds_(shape.loudspeakers, shape.block()),
      heard_(shape.microphones, shape.block()),
      error_(shape.block()),
      paths_(shape.loudspeakers, Signal(shape.microphones, shape.taps())) {
  adapted_.set_variance(kUncheckedVariance);
}

void PathEstimator::set_measured(FilterMatrix paths, std::optional<double> removed_db) {
  checked_ = true;
  double coupling = 0;
  for (const Signal& from : paths)
    coupling += energy(from) / (shape_.loudspeakers * shape_.microphones);
  anchor(std::move(paths));
  adapted_.paths().set(anchored_);
  adapted_.set_variance(kCheckedVariance * static_cast<float>(coupling));
  std::ranges::fill(blends_, PathBlend(true));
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

bool PathEstimator::learn(ConstView feeds, ConstView microphones) {
  const std::size_t block = shape_.block();
  const bool blended = blends();
  for (std::size_t at = 0; at < feeds.frames(); at += block) {
    learn_block(feeds.slice(at, block), microphones.slice(at, block));
  }
  bool warped = false;
  if (blocks_of_evidence_ >= kBlocksInStep) {
    const double elapsed_s = shape_.seconds(std::exchange(blocks_of_evidence_, 0) * block);
    warped = !anchored_.empty() && follow_warp(elapsed_s);
    if (!checked_ && (unanchored_s_ += elapsed_s) > kAnchorIntervalS) {
      unanchored_s_ = 0;
      anchor(paths());
    }
  }
  return warped || blended || blends();
}

void PathEstimator::learn_block(ConstView feeds, ConstView microphones) {
  feed_emphasis_.process(feeds, feeds_);
  microphone_emphasis_.process(microphones, heard_);
  history_.push(feeds_);
  distortion_probe_.push(feeds);
  if (blocks_to_refill_ > 0 && --blocks_to_refill_ > 0) return;

  PerBand<double> played{};
  for (std::size_t loudspeaker = 0; loudspeaker < shape_.loudspeakers; ++loudspeaker) {
    analyser_.analyse(feeds_[loudspeaker], scratch_);
    std::ranges::transform(played, band_powers(scratch_), played.begin(), std::plus());
  }
  const bool playing = energy(feeds) > kSilence * static_cast<double>(feeds.frames());
  if (playing) ++blocks_of_evidence_;
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    if (clips(microphones[microphone])) {
      clipping_[microphone] = kClipBlocksHeld;
      continue;
    }
    if (clipping_[microphone] > 0) --clipping_[microphone];
    if (playing) learn_microphone(microphone, played);
  }
}

void PathEstimator::learn_microphone(std::size_t microphone, const PerBand<double>& played) {
  const std::span<const float> adapted = adapted_.paths().echo(history_, microphone);
  std::ranges::transform(heard_[microphone], adapted, error_.begin(), std::minus());
  analyser_.analyse(heard_[microphone], block_.heard);
  analyser_.analyse(adapted, block_.adapted);
  analyser_.analyse(measured_.echo(history_, microphone), block_.measured);

  PathBlend& blend = blends_[microphone];
  const PerBand<float> gains = blend.gains();
  blend.judge(block_, played);
  adapted_.adapt(history_, microphone, error_, blend.variance());
  if (const auto wrong = blend.take_reopening()) {
    adapted_.reopen(microphone, wrong->kept, wrong->variance);
  }
  removal_meter_.add(microphone, block_);
  if (anchored_.empty()) return;

  analyser_.analyse(levered_.echo(history_, microphone), scratch_);
  warp_estimator_.add(
      {block_.measured_error, block_.measured_weights, block_.measured, scratch_, gains});
  delay_finder_.add(block_.heard, block_.measured);
  distortion_probe_.add(microphone, measured_, block_);
}

bool PathEstimator::follow_warp(double elapsed_s) {
  const double delay = warp_.delay;
  bool moved = true;
  if (const auto jump = delay_finder_.take_jump()) {
    // What has been learned since the jump is worthless.
    set_warp({warp_.speed_up, delay + *jump});
    adapted_.paths().set(warped(anchored_, warp_, pivot_));
    std::ranges::fill(blends_, PathBlend(true));
    warp_estimator_.reset();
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
  PathStats stats{.removed_db = removal_meter_.removed_db(),
                  .clock_drift_ppm = drift_meter_.ppm(),
                  .distorting_loudspeakers = distortion_probe_.distorting()};
  if (checked_) {
    stats.warming_c = warp_.speed_up / kSpeedUpPerDegree;
    stats.latency_shift_ms = 1000 * warp_.delay / shape_.sample_rate;
  }
  for (std::size_t microphone = 0; microphone < shape_.microphones; ++microphone) {
    if (clipping_[microphone] > 0) stats.clipping_microphones.push_back(microphone);
  }
  return stats;
}

}  // namespace roomwire
