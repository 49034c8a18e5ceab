#include "echo/echo_canceller.hpp"

#include <utility>

#include "echo/paths/path_estimator.hpp"
#include "files/resources.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// How many batches the worker may fall behind before sound is left out.
constexpr std::size_t kBatchesHeld = 8;
/// The share of the echo that a canceller at work leaves, at most.
constexpr double kLittleLeft = 0.1;
constexpr double kFadeS = 0.01;
constexpr double kLevelS = 0.3;
/// The local players' level is remembered through a rest of about this long.
constexpr double kRestS = 2;

/// The sooner a new note's paths are in use, the more of it is cancelled. But each change of the
/// filters costs in proportion to their size.
std::size_t batch_frames(const EchoShape& shape, const Pace& pace) {
  constexpr std::size_t kPartitionsInOneBlock = 256;
  const std::size_t partitions = shape.loudspeakers * shape.microphones * shape.partitions();
  const std::size_t blocks = std::bit_ceil(1 + partitions / kPartitionsInOneBlock);
  return std::max(std::min<std::size_t>(blocks, 8) * shape.block(), pace.block);
}

SwappingConvolver::Shape convolver_shape(const EchoShape& shape, std::size_t batch_frames) {
  return {.inputs = shape.loudspeakers,
          .outputs = shape.microphones,
          .taps = shape.taps(),
          .fade = shape.frames(kFadeS),
          .slots = shape.taps() / batch_frames + 4};
}

/// About what an ordinary computer takes to solve a sound check.
std::size_t solving_frames(const EchoShape& shape) {
  const auto taps = static_cast<double>(shape.loudspeakers * shape.microphones * shape.taps());
  return shape.frames(0.3 + 1.5e-6 * taps);
}

}  // namespace

double canceller_bytes(const EchoShape& shape, std::size_t check_frames) {
  constexpr double kCopiesOfPaths = 23;
  // Batches, and the last seconds for the refiner and the search.
  constexpr double kSecondsKept = 32;
  return sample_bytes(shape.loudspeakers + shape.microphones, shape.frames(kSecondsKept)) +
         kCopiesOfPaths * sample_bytes(shape.loudspeakers * shape.microphones, shape.taps()) +
         sample_bytes(shape.loudspeakers + 4 * shape.microphones, check_frames);
}

EchoCanceller::EchoCanceller(const EchoShape& shape, const Pace& pace, const CheckedPaths& checked,
                             OnCheck on_check)
    : shape_(shape),
      batch_frames_(batch_frames(shape, pace)),
      convolver_(convolver_shape(shape, batch_frames_), checked.taps, pace),
      played_(shape.loudspeakers, shape.longest_delay() + pace.block),
      delayed_(shape.loudspeakers, pace.block),
      tracker_(shape, pace),
      subtractor_(shape.microphones, shape.sample_rate),
      echo_(shape.microphones, pace.block),
      verdict_{.proven = !checked.empty(), .delay = checked.delay},
      working_verdict_(verdict_),
      estimator_(std::make_unique<PathEstimator>(shape)),
      on_check_(std::move(on_check)),
      stats_{.state = checked.empty() ? EchoState::kUnchecked : EchoState::kChecked},
      job_(pace, [this] { work(); }) {
  const std::size_t frames = kBatchesHeld * batch_frames_;
  filling_ = working_ = {Signal(shape.loudspeakers, frames), Signal(shape.microphones, frames),
                         Signal(shape.microphones, frames)};
  if (!checked.empty()) estimator_->set_measured(checked);
}

EchoCanceller::~EchoCanceller() = default;

void EchoCanceller::process(ConstView feeds, View microphones) {
  const std::size_t frames = feeds.frames();
  copy(feeds, filling_.feeds.slice(filling_.frames, frames));
  copy(microphones, filling_.microphones.slice(filling_.frames, frames));

  played_.push(feeds);
  played_.read(verdict_.delay, delayed_);
  convolver_.process(delayed_, echo_, now_);
  if (!verdict_.proven && !checking_) tracker_.process(delayed_, microphones, echo_);
  subtractor_.process(echo_, microphones, verdict_.proven);
  copy(microphones, filling_.clean.slice(filling_.frames, frames));
  filling_.frames += frames;
  const double seconds = shape_.seconds(frames);
  played_power_ += std::min(1.0, seconds / kLevelS) *
                   (energy(feeds) / static_cast<double>(frames) - played_power_);
  local_power_ = std::max(subtractor_.powers().left(), local_power_ * std::exp(-seconds / kRestS));

  now_ += static_cast<std::int64_t>(frames);
  if (job_.busy() && job_.finished(now_)) take_verdict();
  if (check_ends_ && now_ >= *check_ends_) {
    check_ends_.reset();
    checking_ = false;
  }
  if (filling_.frames % batch_frames_ == 0) hand_over();
}

void EchoCanceller::take_verdict() {
  const Verdict last = std::exchange(verdict_, working_verdict_);
  const bool interrupted = last.proven || last.delay != verdict_.delay || working_.ends_check();
  if (interrupted && !verdict_.proven) tracker_.restart();
  if (last.delay != verdict_.delay) tracker_.clear_record();
  if (working_.ends_check()) check_ends_ = now_ + static_cast<std::int64_t>(verdict_.delay);
}

void EchoCanceller::begin_check(std::size_t frames) {
  ROOMWIRE_ASSERT(!checking_ && frames > 0);
  checking_ = true;
  filling_.frames = 0;
  filling_.check_offset = 0;
  filling_.check_frames = frames;
}

void EchoCanceller::hand_over() {
  const bool late = job_.busy();
  if (late && filling_.frames < filling_.feeds.frames()) return;
  const bool ends_check = filling_.ends_check();
  const std::size_t check_offset = filling_.check_offset + filling_.frames;
  // If the batch that ends a sound check is dropped, the next one ends it, so it is still solved.
  const std::size_t check_frames = ends_check && !late ? 0 : filling_.check_frames;
  if (!late) {
    std::swap(filling_, working_);
    due_ =
        now_ + static_cast<std::int64_t>(ends_check ? solving_frames(shape_) : batch_frames_ / 2);
    may_stage_ = convolver_.can_stage();
    job_.start(due_);
  } else if (!working_.ends_check()) {
    ++late_batches_;
  }
  filling_.frames = 0;
  filling_.after_gap = late;
  filling_.check_offset = check_offset;
  filling_.check_frames = check_frames;
}

void EchoCanceller::work() {
  const FlushDenormals flush;
  if (working_.check_frames > 0) {
    record_check();
    if (working_.ends_check()) finish_check();
  } else {
    if (working_.after_gap) estimator_->note_gap();
    unstaged_ |= estimator_->learn(working_.feeds.slice(0, working_.frames),
                                   working_.microphones.slice(0, working_.frames),
                                   working_.clean.slice(0, working_.frames));
  }
  if (unstaged_ && may_stage_) unstaged_ = !convolver_.stage(estimator_->paths(), due_);

  PathStats paths = estimator_->stats();
  const std::scoped_lock lock(mutex_);
  if (!paths.removed_db && stats_.sound_check && stats_.sound_check->failure.empty()) {
    paths.removed_db = stats_.sound_check->removed_db;
  }
  const double left = gain_from_decibels(-2 * paths.removed_db.value_or(0));
  working_verdict_ = {left, estimator_->check_holds(), estimator_->delay()};
  stats_.paths = std::move(paths);
}

/// A batch that was left out stays silent on both sides, and does little harm.
void EchoCanceller::record_check() {
  if (check_feeds_.frames() != working_.check_frames) {
    check_feeds_ = Signal(shape_.loudspeakers, working_.check_frames);
    check_microphones_ = Signal(shape_.microphones, working_.check_frames);
  }
  const std::size_t at = std::min(working_.check_offset, working_.check_frames);
  const std::size_t count = std::min(working_.frames, working_.check_frames - at);
  copy(working_.feeds.slice(0, count), check_feeds_.slice(at, count));
  copy(working_.microphones.slice(0, count), check_microphones_.slice(at, count));
}

void EchoCanceller::finish_check() {
  const SoundCheck check = solve_sound_check(shape_, std::exchange(check_feeds_, {}),
                                             std::exchange(check_microphones_, {}));
  if (!check.paths.empty()) {
    estimator_->set_measured(check.paths, check.report.removed_db);
    unstaged_ = true;
  }
  estimator_->note_gap();
  if (on_check_) on_check_(check);
  const std::scoped_lock lock(mutex_);
  stats_.sound_check = check.report;
  if (!check.paths.empty()) stats_.state = EchoState::kChecked;
}

bool EchoCanceller::explains_echo() const {
  const Subtractor::Powers powers = subtractor_.powers();
  // Local sound blurs the comparison, by as much as it is the louder.
  const double scale = std::sqrt(powers.echo * std::max(powers.echo, powers.heard));
  return verdict_.proven && std::abs(powers.both - powers.echo) <= 0.2 * scale;
}

double EchoCanceller::echo_share() const {
  const Subtractor::Powers powers = subtractor_.powers();
  // Until the paths are known, take all that is played to come back.
  const double echo =
      verdict_.left > kLittleLeft ? std::max(powers.echo, played_power_) : powers.echo;
  return verdict_.left * echo / std::max(local_power_, 1e-20);
}

void EchoCanceller::rethrow_failure() const {
  if (const std::exception_ptr failure = job_.failure()) std::rethrow_exception(failure);
}

EchoStats EchoCanceller::stats() const {
  const std::scoped_lock lock(mutex_);
  EchoStats stats = stats_;
  if (stats.paths.check_is_stale) stats.state = EchoState::kUnchecked;
  if (checking_) stats.state = EchoState::kSoundCheck;
  return stats;
}

}  // namespace roomwire
