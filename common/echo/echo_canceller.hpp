#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "dsp/sound_history.hpp"
#include "dsp/swapping_convolver.hpp"
#include "echo/echo_tracker.hpp"
#include "echo/sound_check.hpp"
#include "echo/subtractor.hpp"
#include "realtime/background_job.hpp"

namespace roomwire {

class PathEstimator;

/// A multichannel acoustic echo canceller that adds no delay and suppresses nothing.
///
/// The audio thread convolves and subtracts, and runs an EchoTracker unless a sound check holds. It
/// hands the sound to a worker in batches, and what is learned from one takes over half-way through
/// the next. While the worker is late, the batch grows.
///
///     audio    |  batch 1  |  batch 2  |  batch 3  |
///     worker               |  1  |     |  2  |
///     paths                      |  from 1   |  from 2
class EchoCanceller {
 public:
  /// Called on the worker, for a sound check that has just been solved.
  using OnCheck = std::function<void(const SoundCheck&)>;

  /// `checked` holds the paths of an earlier sound check, or nothing.
  EchoCanceller(const EchoShape& shape, const Pace& pace, const CheckedPaths& checked = {},
                OnCheck on_check = {});
  ~EchoCanceller();

  /// Audio thread. One block of the feeds as played, and the microphones, which are cleaned in
  /// place.
  void process(ConstView feeds, View microphones);
  /// Audio thread, unless checking(). The next `frames` are independent noise on each loudspeaker.
  void begin_check(std::size_t frames);
  /// Any thread. From begin_check() until its paths are in use.
  bool checking() const { return checking_; }

  /// Audio thread. Whether the microphones lately hold just the echo that is expected of them.
  bool explains_echo() const;
  /// Audio thread. An estimate of the echo that is left, as a share of the cleaned sound's power.
  double echo_share() const;

  /// Any thread but the audio thread. All but EchoStats::guard.
  EchoStats stats() const;
  /// Throws what the worker has thrown, if anything.
  void rethrow_failure() const;
  std::uint64_t late_jobs() const { return late_batches_ + convolver_.late_jobs(); }

 private:
  struct Batch {
    Signal feeds;
    Signal microphones;
    Signal clean;
    std::size_t frames = 0;
    /// The batch before this one was left out.
    bool after_gap = false;
    /// Where its first frame lies in a sound check of `check_frames`, if that is not 0.
    std::size_t check_offset = 0;
    std::size_t check_frames = 0;

    bool ends_check() const { return check_frames > 0 && check_offset + frames >= check_frames; }
  };

  /// What the worker makes of the paths.
  struct Verdict {
    /// The share of the echo that they leave.
    double left = 1;
    bool proven = false;
    /// Of the feeds, before the paths.
    std::size_t delay = 0;
  };

  void take_verdict();
  void hand_over();
  void work();
  void record_check();
  void finish_check();

  EchoShape shape_;
  std::size_t batch_frames_;
  SwappingConvolver convolver_;

  // The audio thread's.
  SoundHistory played_;
  Signal delayed_;
  EchoTracker tracker_;
  Subtractor subtractor_;
  Signal echo_;
  Batch filling_;
  std::int64_t now_ = 0;
  double played_power_ = 0;
  double local_power_ = 0;
  Verdict verdict_;
  /// The frame at which a solved sound check's late noise has died away.
  std::optional<std::int64_t> check_ends_;
  std::atomic<bool> checking_{false};
  std::atomic<std::uint64_t> late_batches_{0};

  // The worker's, while job_ is busy.
  Batch working_;
  Verdict working_verdict_;
  std::int64_t due_ = 0;
  /// Decided by the audio thread, so that it does not depend on how fast the worker is.
  bool may_stage_ = false;
  bool unstaged_ = false;
  std::unique_ptr<PathEstimator> estimator_;
  Signal check_feeds_;
  Signal check_microphones_;
  OnCheck on_check_;

  mutable std::mutex mutex_;
  EchoStats stats_;  // Under mutex_.
  BackgroundJob job_;
};

/// About the most memory that a canceller takes, with a sound check of so many frames.
double canceller_bytes(const EchoShape& shape, std::size_t check_frames);

}  // namespace roomwire
