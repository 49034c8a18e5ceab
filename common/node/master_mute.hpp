#pragma once

#include <algorithm>
#include <atomic>

#include "dsp/signal.hpp"

namespace roomwire {

/// The master mute, at the edges of a pipeline. Faders leave out the stems, the takes and what
/// still rings in the filters; this does not.
class MasterMute {
 public:
  MasterMute(bool muted, double sample_rate)
      : muted_(muted),
        step_(static_cast<float>(1 / (kFadeSeconds * sample_rate))),
        from_(muted ? 0 : 1),
        to_(from_) {}

  /// Any thread.
  void set(bool muted) { muted_ = muted; }

  /// Audio thread, once at the start of each block.
  void advance(std::size_t frames) {
    from_ = to_;
    slope_ = muted_ ? -step_ : step_;
    to_ = gain_at(frames);
  }
  /// Audio thread. Whether this block passes untouched.
  bool open() const { return from_ == 1 && to_ == 1; }
  /// Audio thread. In place, on any sound of this block.
  void apply(View sound) const {
    if (open()) return;
    if (from_ == 0 && to_ == 0) return silence(sound);
    for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
      for (std::size_t at = 0; float& sample : sound[channel]) sample *= gain_at(++at);
    }
  }

 private:
  /// Just long enough not to click.
  static constexpr double kFadeSeconds = 0.002;

  float gain_at(std::size_t frame) const {
    return std::clamp(from_ + slope_ * static_cast<float>(frame), 0.0F, 1.0F);
  }

  std::atomic<bool> muted_;
  float step_;
  float slope_ = 0;
  float from_;
  float to_;
};

}  // namespace roomwire
