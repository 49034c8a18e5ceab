#pragma once

#include <atomic>
#include <optional>

#include "echo/check_noise.hpp"
#include "echo/echo_canceller.hpp"
#include "echo/echo_settings.hpp"
#include "echo/howl_guard.hpp"

namespace roomwire {

/// All that stands between a site's decoder and its encoder.
///
///     decoder ─> HowlGuard ─┬─> loudspeakers     (CheckNoise, during a sound check)
///                           v
///     encoder <──── EchoCanceller <── microphones
class EchoControl {
 public:
  /// See EchoCanceller for `checked` and `on_check`.
  EchoControl(const EchoSettings& settings, const EchoShape& shape, const Pace& pace,
              const CheckedPaths& checked = {}, EchoCanceller::OnCheck on_check = {});

  /// Audio thread. In place: the feeds become those to play, and the microphones those to send.
  /// During a sound check the far side is not played, and is sent silence.
  void process(View feeds, View microphones);
  /// Audio thread. Whether what is sent now is the local players', with no echo to speak of.
  bool sends_local_sound_only() const;

  /// Before the audio starts. A gain for each loudspeaker's noise.
  void trim_check(std::vector<float> trims) { noise_.set_trims(std::move(trims)); }
  /// Any thread. While it is set, a check waits. One that is under way falls silent, and is
  /// repeated.
  void mute_check(bool muted) { check_muted_ = muted; }
  bool check_muted() const { return check_muted_; }
  /// Any thread. It does nothing while a check is under way, or with no canceller.
  void request_check() { check_requested_ = true; }
  /// Any thread. From the request until the paths are in use: the share of the noise that is over.
  std::optional<double> check_progress() const;
  double check_seconds() const { return shape_.seconds(noise_.frames()); }

  /// Any thread but the audio thread.
  EchoStats stats() const;
  void rethrow_failure() const {
    if (canceller_) canceller_->rethrow_failure();
  }
  std::uint64_t late_jobs() const { return canceller_ ? canceller_->late_jobs() : 0; }

 private:
  bool checking() const { return canceller_ && canceller_->checking(); }

  EchoShape shape_;
  std::optional<EchoCanceller> canceller_;
  std::optional<HowlGuard> guard_;
  CheckNoise noise_;
  /// Of the far side's sound and of ours, so that a check begins and ends without a click.
  float programme_gain_ = 1;
  bool check_cut_short_ = false;
  std::atomic<bool> check_muted_{false};
  std::atomic<bool> check_requested_{false};
  std::atomic<double> check_played_{0};
};

}  // namespace roomwire
