#include "echo/paths/path_refiner.hpp"

#include <numeric>

#include "dsp/kernels.hpp"
#include "echo/paths/bands.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kSteps = 4;
/// A fit explains some of the local sound too, so part of what was first left goes on counting.
constexpr float kLeftKept = 0.01F;
/// No cell counts for much more than is usual at its frequency.
constexpr float kLeastOfMeanError = 0.03F;
/// Neighbouring bins and partitions share their evidence, so each has less than it seems to.
constexpr float kOwnEvidence = 0.25F;
/// The share of a partition's power by which it is expected to change in one block.
constexpr float kBeliefDrift = 1e-4F;
constexpr float kOlder = 0.95F;
constexpr float kFaintestError = 1e-12F;

/// to += gain * weights * from, for a spectrum and a weight for each of its bins.
void add_by_bin(std::span<const float> from, std::span<const float> weights, float gain,
                std::span<float> to) {
  const std::size_t bins = weights.size();
  for (const std::size_t half : {std::size_t{0}, bins}) {
    for (std::size_t bin = 0; bin < bins; ++bin) {
      to[half + bin] += gain * weights[bin] * from[half + bin];
    }
  }
}

}  // namespace

PathRefiner::PathRefiner(const EchoShape& shape)
    : block_fft_(FastFft::of_size(shape.block())),
      path_fft_(FastFft::of_size(2 * shape.block())),
      partitions_(shape.partitions()),
      window_(tapered_window(shape.block(), shape.block() / 8)),
      rising_(block_fft_.bins()),
      errors_(kBlocks, block_fft_.size()),
      weights_(kBlocks, block_fft_.bins()),
      changes_(errors_),
      slope_(shape.loudspeakers * partitions_, path_fft_.size()),
      curvature_(slope_.channels(), path_fft_.bins()),
      stiffness_(curvature_),
      step_(slope_),
      direction_(slope_),
      sum_(path_fft_.size()),
      bins_(path_fft_.bins()) {
  for (std::size_t bin = 0; bin < rising_.size(); ++bin) rising_[rank_of(block_fft_, bin)] = bin;
  for (std::size_t bin = 0; bin < path_fft_.bins(); ++bin) {
    nearest_.push_back(rising_[rank_of(path_fft_, bin) / 2]);
  }
  microphones_.assign(shape.microphones,
                      {errors_, weights_, std::vector<bool>(kBlocks), 0, curvature_, slope_});
}

double PathRefiner::seconds_to_refine() const {
  constexpr double kSecondsForTap = 0.23e-9;
  // A block's transforms take as long as six partitions.
  const std::size_t taps = (slope_.channels() + 6) * path_fft_.bins();
  return kSecondsForTap * static_cast<double>((2 * kSteps + 2) * kBlocks * taps);
}

void PathRefiner::advance() {
  newest_ = place(kBlocks - 1);
  for (Microphone& microphone : microphones_) {
    microphone.counts[newest_] = false;
    ++microphone.blocks_unrefined;
  }
}

void PathRefiner::hear(std::size_t microphone, std::span<const float> heard,
                       std::span<const float> error) {
  Microphone& own = microphones_[microphone];
  own.counts[newest_] = true;
  std::ranges::copy(heard, own.heard[newest_].begin());
  analyse(own.heard[newest_]);
  std::ranges::copy(error, errors_[0].begin());
  analyse(errors_[0]);
  smoothed_power(errors_[0], own.left[newest_]);
}

void PathRefiner::forget(std::size_t microphone) {
  Microphone& own = microphones_[microphone];
  own.counts.assign(kBlocks, false);
  silence(own.certainty);
  silence(own.pull);
}

void PathRefiner::forget_all() {
  for (std::size_t microphone = 0; microphone < microphones_.size(); ++microphone)
    forget(microphone);
}

bool PathRefiner::is_due(std::size_t microphone) const {
  return std::ranges::none_of(microphones_, [&](const Microphone& other) {
    return other.counts[place(1)] &&
           other.blocks_unrefined > microphones_[microphone].blocks_unrefined;
  });
}

void PathRefiner::analyse(std::span<float> block) const {
  std::ranges::transform(block, window_, block.begin(), std::multiplies());
  block_fft_.forward(block);
}

void PathRefiner::smoothed_power(std::span<const float> spectrum, std::span<float> power) {
  const std::size_t bins = rising_.size();
  // In rising order, with two more at each end.
  const std::span<float> sorted = std::span(bins_).first(bins + 4);
  bin_powers(spectrum, power);
  for (std::size_t rank = 0; rank < bins; ++rank) sorted[rank + 2] = power[rising_[rank]];
  sorted[0] = sorted[1] = sorted[2];
  sorted[bins + 3] = sorted[bins + 2] = sorted[bins + 1];
  for (std::size_t rank = 0; rank < bins; ++rank) {
    const float* near = &sorted[rank];
    power[rising_[rank]] = (near[0] + near[1] + near[2] + near[3] + near[4]) / 5;
  }
}

void PathRefiner::echo_spectrum(const FeedHistory& feeds, ConstView paths, std::size_t age,
                                std::span<float> spectrum) {
  std::ranges::copy(feeds.through(paths, age, sum_), spectrum.begin());
  analyse(spectrum);
}

void PathRefiner::weigh_errors(const FeedHistory& feeds, const Microphone& microphone,
                               ConstView paths) {
  Samples least(rising_.size(), kFaintestError);
  for (const std::size_t age : ages_) {
    echo_spectrum(feeds, paths, age, errors_[age]);
    scale_and_add(errors_[age], -1, microphone.heard[place(age)], 1);
    smoothed_power(errors_[age], weights_[age]);
    scale_and_add(least, 1, weights_[age], kLeastOfMeanError / static_cast<float>(ages_.size()));
  }
  for (const std::size_t age : ages_) {
    const std::span<float> weights = weights_[age];
    const std::span<const float> left = microphone.left[place(age)];
    const float recency = std::pow(kOlder, static_cast<float>(age));
    for (std::size_t bin = 0; bin < weights.size(); ++bin) {
      weights[bin] = recency / (weights[bin] + kLeftKept * left[bin] + least[bin]);
    }
  }
}

/// The transpose of echo_spectrum(), applied to the block's weighted error.
void PathRefiner::add_slope(const FeedHistory& feeds, std::size_t age) {
  std::ranges::fill(sum_, 0);
  const std::span<float> block = std::span(sum_).last(window_.size());
  add_by_bin(errors_[age], weights_[age], 1 / static_cast<float>(path_fft_.bins()), block);
  block_fft_.inverse(block);
  std::ranges::transform(block, window_, block.begin(), std::multiplies());
  path_fft_.forward(sum_);
  for (std::size_t row = 0; row < slope_.channels(); ++row) {
    correlate_add(sum_, feeds.spectrum(row / partitions_, age + row % partitions_), slope_[row]);
  }
}

/// A block has half the samples and half the bins of a feed's spectrum, hence the quarter.
void PathRefiner::add_curvature(const FeedHistory& feeds, std::size_t age) {
  const std::span<const float> weights = weights_[age];
  for (std::size_t bin = 0; bin < bins_.size(); ++bin) bins_[bin] = weights[nearest_[bin]] / 4;
  for (std::size_t row = 0; row < curvature_.channels(); ++row) {
    const std::span<const float> power = feeds.power(row / partitions_, age + row % partitions_);
    const std::span<float> sum = curvature_[row];
    for (std::size_t bin = 0; bin < sum.size(); ++bin) sum[bin] += bins_[bin] * power[bin];
  }
}

/// Puts slope_ and curvature_ into the belief, so that the best paths stay where they are.
void PathRefiner::remember(Microphone& microphone, ConstView expected, ConstView paths,
                           std::size_t blocks) {
  const std::size_t bins = bins_.size();
  const float drift = kBeliefDrift * static_cast<float>(blocks);
  for (std::size_t row = 0; row < slope_.channels(); ++row) {
    const std::span<float> certainty = microphone.certainty[row];
    const std::span<float> pull = microphone.pull[row];
    const std::span<const float> power = expected[row % partitions_];
    const std::span<const float> gained = curvature_[row];
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const float kept = 1 / (1 + drift * power[bin] * certainty[bin]);
      certainty[bin] = kept * certainty[bin] + kOwnEvidence * gained[bin];
      bins_[bin] = kept - 1;
    }
    add_by_bin(pull, bins_, 1, pull);
    add_by_bin(paths[row], gained, kOwnEvidence, pull);
    cut_to_length(path_fft_, slope_[row]);
    scale_and_add(pull, 1, slope_[row], 1);
  }
}

void PathRefiner::refine(const FeedHistory& feeds, std::size_t microphone, ConstView expected,
                         View paths) {
  Microphone& own = microphones_[microphone];
  // As many will have left the window by the next time.
  const std::size_t leaving = std::min(std::exchange(own.blocks_unrefined, 0), kBlocks / 2);
  ages_.clear();
  for (std::size_t age = 0; age < kBlocks; ++age) {
    if (own.counts[place(age)]) ages_.push_back(age);
  }
  if (ages_.empty()) return;
  for (std::size_t row = 0; row < paths.channels(); ++row) cut_to_length(path_fft_, paths[row]);
  weigh_errors(feeds, own, paths);

  silence(slope_);
  silence(curvature_);
  for (; !ages_.empty() && ages_.back() >= kBlocks - leaving; ages_.pop_back()) {
    add_slope(feeds, ages_.back());
    add_curvature(feeds, ages_.back());
    own.counts[place(ages_.back())] = false;
  }
  remember(own, expected, paths, leaving);

  for (std::size_t row = 0; row < stiffness_.channels(); ++row) {
    std::ranges::transform(
        own.certainty[row], expected[row % partitions_], stiffness_[row].begin(),
        [](float certainty, float power) { return certainty + 0.5F / (power + kFaintestError); });
  }
  copy(stiffness_, curvature_);
  for (const std::size_t age : ages_) add_curvature(feeds, age);
  for (float& value : curvature_.samples()) value = 1 / value;
  descend(feeds, own, paths);
}

/// Conjugate gradients, with curvature_, now inverted, as the preconditioner.
void PathRefiner::descend(const FeedHistory& feeds, const Microphone& microphone, View paths) {
  Samples weighted(block_fft_.size());
  float last_norm = 0;
  for (std::size_t step = 0; step < kSteps; ++step) {
    copy(microphone.pull, slope_);
    for (const std::size_t age : ages_) add_slope(feeds, age);
    silence(step_);
    for (std::size_t row = 0; row < paths.channels(); ++row) {
      add_by_bin(paths[row], stiffness_[row], -1, slope_[row]);
      cut_to_length(path_fft_, slope_[row]);
      add_by_bin(slope_[row], curvature_[row], 1, step_[row]);
      cut_to_length(path_fft_, step_[row]);
    }
    const float norm = dot(slope_.samples(), step_.samples());
    if (!(norm > 0)) return;
    if (step == 0) silence(direction_);
    scale_and_add(direction_.samples(), step == 0 ? 0 : norm / last_norm, step_.samples(), 1);
    last_norm = norm;

    silence(step_);
    for (std::size_t row = 0; row < paths.channels(); ++row) {
      add_by_bin(direction_[row], stiffness_[row], 1, step_[row]);
    }
    float bend = dot(direction_.samples(), step_.samples());
    for (const std::size_t age : ages_) {
      echo_spectrum(feeds, direction_, age, changes_[age]);
      std::ranges::fill(weighted, 0);
      add_by_bin(changes_[age], weights_[age], 1, weighted);
      bend += dot(changes_[age], weighted);
    }
    if (!(bend > 0)) return;
    add(direction_, paths, norm / bend);
    for (const std::size_t age : ages_) scale_and_add(errors_[age], 1, changes_[age], -norm / bend);
  }
}

}  // namespace roomwire
