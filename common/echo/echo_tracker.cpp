#include "echo/echo_tracker.hpp"

#include <numeric>

#include "dsp/kernels.hpp"
#include "echo/paths/block_paths.hpp"

namespace roomwire {
namespace {

constexpr double kLeastHopS = 0.004;
constexpr std::size_t kHopsInPartition = 4;
constexpr float kTilt = 0.85F;
constexpr float kStep = 0.9F;
/// The filter's variance at most, over the power gain from the feeds to a microphone.
constexpr float kMostVariance = 4;
constexpr float kLoudestCoupling = 10;
constexpr double kCouplingS = 3;
constexpr float kDoubtPerS = 3;
constexpr float kDoubtResolved = 0.3F;
constexpr float kErrorFollows = 0.07F;
/// A step must not grow at once when a note ends, or the filter rings.
constexpr float kPowerHeld = 0.9F;
/// Faint bins hold mostly what the loud ones leak into them.
constexpr float kFaintBin = 0.15F;
/// What an old note has left in the filter only harms the next.
constexpr float kFadePerS = 0.8F;
constexpr float kLeastShare = 0.01F;
constexpr std::size_t kHopsInTurn = 12;
/// The power of feeds that are too faint to have an echo.
constexpr double kUnheard = 1e-10;

constexpr double kQuickContestS = 0.005;
constexpr double kSteadyContestS = 1;
/// Following the local sound lowers the error too, but seldom by this much.
constexpr double kClearWin = 0.85;
constexpr double kRecordLevelS = 0.05;
constexpr double kRecordS = 4;
constexpr double kLoudestRisesS = 0.5;
constexpr double kLoudestFallsS = 20;
constexpr double kFaintSound = 0.1;
/// Before this, the paths know too little to be asked.
constexpr double kTrialS = 1;
constexpr double kLeftIfAlone = 0.25;
constexpr double kLeftIfAhead = 0.8;
constexpr double kMostlyAlone = 0.6;
constexpr double kOftenAhead = 0.35;

/// The share of a block's time that one hop may take, and about what a row takes for each tap.
constexpr double kShareOfBlock = 0.15;
constexpr double kSecondsForTap = 1.3e-9;
/// A microphone's transforms take as long as so many rows.
constexpr std::size_t kRowsOfOverhead = 8;
constexpr std::size_t kLeastPartitions = 4;

std::size_t hop_frames(const EchoShape& shape) {
  return std::bit_ceil(shape.frames(kLeastHopS));
}

std::size_t affordable_rows(const EchoShape& shape, const Pace& pace) {
  const std::size_t hop = hop_frames(shape);
  const double seconds = kShareOfBlock * shape.seconds(std::min(pace.block, hop));
  const auto rows = static_cast<std::size_t>(
      seconds / (kSecondsForTap * static_cast<double>(kHopsInPartition * hop * shape.microphones)));
  return rows < kRowsOfOverhead + kLeastPartitions ? 0 : rows - kRowsOfOverhead;
}

/// Moves everything earlier by a hop, and leaves silence at the end.
void shift_out(View sound, std::size_t hop) {
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    const std::span<float> samples = sound[channel];
    std::fill(std::copy(samples.begin() + static_cast<std::ptrdiff_t>(hop), samples.end(),
                        samples.begin()),
              samples.end(), 0.0F);
  }
}

}  // namespace

void EchoTracker::Contest::approach(const Contest& target, double share) {
  left += share * (target.left - left);
  both += share * (target.both - both);
  change += share * (target.change - change);
}

double EchoTracker::Contest::best_share() const {
  return both > 0 ? std::min(both / change, 1.0) : 0;
}

void EchoTracker::Record::add(std::span<const float> heard, std::span<const float> tracked,
                              std::span<const float> echo, double seconds) {
  const double share = -std::expm1(-seconds / kRecordLevelS);
  const double heard_energy = dot(heard, heard);
  const auto left_by = [&](std::span<const float> guess) {
    return heard_energy - 2 * dot(heard, guess) + dot(guess, guess);
  };
  heard_ += share * (heard_energy - heard_);
  filter_left_ += share * (left_by(tracked) - filter_left_);
  paths_left_ += share * (left_by(echo) - paths_left_);
  // Time counts while there is something to hear, and for less once louder sound has come.
  const double before = loudest_;
  loudest_ += seconds / (heard_ > loudest_ ? kLoudestRisesS : kLoudestFallsS) * (heard_ - loudest_);
  if (loudest_ > before) playing_s_ *= std::sqrt(before / loudest_);
  if (heard_ < kFaintSound * loudest_) return;
  playing_s_ = std::min(playing_s_ + seconds, kRecordS);
  const bool alone = std::min(filter_left_, paths_left_) < kLeftIfAlone * heard_;
  const bool ahead = filter_left_ < kLeftIfAhead * std::min(paths_left_, heard_);
  alone_ += seconds / playing_s_ * ((alone ? 1 : 0) - alone_);
  ahead_ += seconds / playing_s_ * ((ahead ? 1 : 0) - ahead_);
}

bool EchoTracker::Record::is_suspect() const {
  return playing_s_ > kTrialS && alone_ < kMostlyAlone && ahead_ < kOftenAhead;
}

EchoTracker::EchoTracker(const EchoShape& shape, const Pace& pace)
    : sample_rate_(shape.sample_rate),
      hop_(hop_frames(shape)),
      fft_(FastFft::of_size(2 * kHopsInPartition * hop_)),
      inputs_(shape.loudspeakers > 1 && affordable_rows(shape, pace) >= 4 * kLeastPartitions ? 2
                                                                                             : 1),
      partitions_(std::min(affordable_rows(shape, pace) / inputs_,
                           (shape.frames(shape.tail_s) + fft_.bins() - 1) / fft_.bins())),
      depth_(partitions_ * kHopsInPartition),
      feed_emphasis_(inputs_, kTilt),
      microphone_emphasis_(shape.microphones, kTilt),
      played_(inputs_, fft_.size()),
      heard_(shape.microphones, fft_.bins()),
      spectra_(inputs_ * depth_, fft_.size()),
      powers_(inputs_ * depth_, fft_.bins()),
      sum_(fft_.size()),
      error_(fft_.size()),
      power_(fft_.bins()),
      tracked_(hop_) {
  const std::size_t rows = inputs_ * partitions_;
  microphones_.assign(shape.microphones,
                      {Signal(rows, fft_.size()), Samples(rows), sum_, power_, power_, power_});
  restart();
}

void EchoTracker::restart() {
  for (Signal* past : {&played_, &heard_, &spectra_, &powers_}) silence(*past);
  filled_ = 0;
  played_power_ = 0;
  for (Microphone& microphone : microphones_) {
    silence(microphone.weights);
    std::ranges::fill(microphone.shares, 1 / static_cast<float>(partitions_ + 1));
    std::ranges::fill(microphone.older_echo, 0);
    std::ranges::fill(microphone.doubt, 1);
    microphone.heard_power = 0;
    microphone.last_echo = microphone.share = 0;
    microphone.quick = microphone.steady = {};
  }
}

void EchoTracker::clear_record() {
  for (Microphone& microphone : microphones_) microphone.record = {};
}

/// The row of spectra_ that a row of weights is multiplied by.
std::size_t EchoTracker::spectrum_of(std::size_t row) const {
  const std::size_t age = row % partitions_ * kHopsInPartition;
  return row / partitions_ * depth_ + (hops_ + depth_ - age) % depth_;
}

void EchoTracker::process(ConstView feeds, ConstView microphones, View echo) {
  if (partitions_ == 0) return;
  const std::size_t part = std::min(feeds.frames(), hop_);
  for (std::size_t at = 0; at < feeds.frames(); at += part) {
    process_part(feeds.slice(at, part), microphones.slice(at, part), echo.slice(at, part));
  }
}

/// The rest of the hop is still silent in played_, which changes nothing before it.
void EchoTracker::process_part(ConstView feeds, ConstView microphones, View echo) {
  const std::size_t frames = feeds.frames();
  const View played = played_.slice(played_.frames() - hop_ + filled_, frames);
  for (std::size_t loudspeaker = 0; loudspeaker < feeds.channels(); ++loudspeaker) {
    scale_and_add(played[loudspeaker % inputs_], 1, feeds[loudspeaker], 1);
  }
  if (quick_energy(played) > kUnheard * static_cast<double>(frames)) silent_hops_ = 0;
  feed_emphasis_.process(played, played);
  microphone_emphasis_.process(microphones, heard_.slice(heard_.frames() - hop_ + filled_, frames));
  for (std::size_t input = 0; input < inputs_; ++input) {
    fft_.forward(played_[input], spectra_[spectrum_of(input * partitions_)]);
  }
  const bool ends_hop = filled_ + frames == hop_;
  if (ends_hop) {
    for (std::size_t input = 0; input < inputs_; ++input) {
      const std::size_t newest = spectrum_of(input * partitions_);
      bin_powers(spectra_[newest], powers_[newest]);
    }
    played_power_ += static_cast<double>(hop_) / (sample_rate_ * kCouplingS) *
                     (quick_energy(played_.slice(played_.frames() - hop_, hop_)) - played_power_);
  }
  const bool ringing = silent_hops_ <= depth_ + kHopsInPartition;
  for (std::size_t index = 0; index < microphones_.size() && ringing; ++index) {
    const std::span<float> tracked = std::span(tracked_).first(frames);
    predict(microphones_[index], tracked);
    choose(microphones_[index], microphones[index], tracked, echo[index]);
    if (ends_hop) adapt(microphones_[index], heard_[index]);
  }
  filled_ += frames;
  if (ends_hop) end_hop();
}

/// Leaves the whole last partition's echo, tilted and times the bins, in the second half of sum_.
void EchoTracker::predict(Microphone& microphone, std::span<float> tracked) {
  if (filled_ == 0) {
    std::ranges::fill(microphone.older_echo, 0);
    for (std::size_t row = 0; row < microphone.weights.channels(); ++row) {
      if (row % partitions_ == 0) continue;
      multiply_add(microphone.weights[row], spectra_[spectrum_of(row)], microphone.older_echo);
    }
  }
  std::ranges::copy(microphone.older_echo, sum_.begin());
  for (std::size_t row = 0; row < microphone.weights.channels(); row += partitions_) {
    multiply_add(microphone.weights[row], spectra_[spectrum_of(row)], sum_);
  }
  fft_.inverse(sum_);
  const float scale = 1 / static_cast<float>(fft_.bins());
  const float* tilted = &sum_[sum_.size() - hop_ + filled_];
  float last = microphone.last_echo;
  for (float& sample : tracked) sample = last = kTilt * last + scale * *tilted++;
  microphone.last_echo = last;
}

void EchoTracker::choose(Microphone& microphone, std::span<const float> heard,
                         std::span<const float> tracked, std::span<float> echo) const {
  Contest now;
  for (std::size_t frame = 0; frame < echo.size(); ++frame) {
    const float left = heard[frame] - echo[frame];
    const float change = tracked[frame] - echo[frame];
    now = {now.left + left * left, now.both + left * change, now.change + change * change};
  }
  const double seconds = static_cast<double>(echo.size()) / sample_rate_;
  microphone.quick.approach(now, -std::expm1(-seconds / kQuickContestS));
  microphone.steady.approach(now, -std::expm1(-seconds / kSteadyContestS));
  microphone.record.add(heard, tracked, echo, seconds);
  const Contest& steady = microphone.steady;
  const bool wins = steady.left_with(steady.best_share()) < kClearWin * steady.left &&
                    !microphone.record.is_suspect();
  const float wanted = wins ? static_cast<float>(microphone.quick.best_share()) : 0;
  const float from = microphone.share;
  const float reach = static_cast<float>(echo.size()) / static_cast<float>(hop_);
  microphone.share = std::clamp(wanted, from - reach, from + reach);
  const float step = (microphone.share - from) / static_cast<float>(echo.size());
  for (int frame = 0; frame < std::ssize(echo); ++frame) {
    echo[frame] += (from + step * static_cast<float>(frame + 1)) * (tracked[frame] - echo[frame]);
  }
}

void EchoTracker::adapt(Microphone& microphone, std::span<const float> heard) {
  const double hop_s = static_cast<double>(hop_) / sample_rate_;
  const std::span<const float> newest = heard.last(hop_);
  microphone.heard_power += hop_s / kCouplingS * (dot(newest, newest) - microphone.heard_power);
  const auto coupling = static_cast<float>(microphone.heard_power / (played_power_ + 1e-12));

  // The newest frames count most.
  const int bins = static_cast<int>(fft_.bins());
  const float scale = 1 / static_cast<float>(bins);
  std::fill_n(error_.begin(), bins, 0.0F);
  for (int frame = 0; frame < bins; ++frame) {
    error_[bins + frame] =
        scale * static_cast<float>(frame + 1) * (heard[frame] - scale * sum_[bins + frame]);
  }
  fft_.forward(error_);
  normalise_error(microphone, kMostVariance * std::min(coupling, kLoudestCoupling));

  const auto kept = static_cast<float>(1 - kFadePerS * hop_s * kHopsInTurn);
  float most = 1e-20F;
  for (std::size_t row = 0; row < microphone.weights.channels(); ++row) {
    const std::span<float> weights = microphone.weights[row];
    scale_and_add(sum_, 0, error_, microphone.shares[row]);
    correlate_add(sum_, spectra_[spectrum_of(row)], weights);
    const bool its_turn = (row + hops_) % kHopsInTurn == 0;
    if (its_turn) scale_and_add(weights, kept, weights, 0);
    // Uncut, the first partition would reach into the future.
    if (its_turn || row % partitions_ == 0) cut_to_length(fft_, weights);
    microphone.shares[row] = std::sqrt(dot(weights, weights));
    most = std::max(most, microphone.shares[row]);
  }
  for (float& share : microphone.shares) share = share / most + kLeastShare;
  const float total = std::reduce(microphone.shares.begin(), microphone.shares.end());
  for (float& share : microphone.shares) share *= static_cast<float>(inputs_) / total;
}

void EchoTracker::normalise_error(Microphone& microphone, float coupling) {
  const std::size_t bins = fft_.bins();
  std::ranges::fill(power_, 0);
  for (std::size_t row = 0; row < microphone.shares.size(); ++row) {
    // The error's window passes a quarter of the power.
    scale_and_add(power_, 1, powers_[spectrum_of(row)], coupling * microphone.shares[row] / 4);
  }
  const float least = kFaintBin * dot(power_, microphone.doubt) / static_cast<float>(bins) + 1e-12F;
  const auto regained = static_cast<float>(kDoubtPerS * static_cast<double>(hop_) / sample_rate_);
  const std::span<float> steps = std::span(sum_).first(bins);
  bin_powers(error_, steps);
  scale_and_add(microphone.error_power, 1 - kErrorFollows, steps, kErrorFollows);
  std::ranges::transform(power_, microphone.held_power, microphone.held_power.begin(),
                         [](float now, float held) { return std::max(now, kPowerHeld * held); });
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const float doubt = microphone.doubt[bin];
    steps[bin] = doubt / (doubt * microphone.held_power[bin] + microphone.error_power[bin] + least);
  }
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const float resolved = kDoubtResolved * power_[bin] * steps[bin];
    microphone.doubt[bin] = std::min(1.0F, microphone.doubt[bin] * (1 - resolved) + regained);
  }
  const float gain = kStep * coupling / 2;
  for (const std::size_t half : {std::size_t{0}, bins}) {
    for (std::size_t bin = 0; bin < bins; ++bin) error_[half + bin] *= gain * steps[bin];
  }
}

void EchoTracker::end_hop() {
  shift_out(played_, hop_);
  shift_out(heard_, hop_);
  filled_ = 0;
  ++hops_;
  ++silent_hops_;
}

}  // namespace roomwire
