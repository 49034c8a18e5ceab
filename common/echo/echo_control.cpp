#include "echo/echo_control.hpp"

#include <utility>

namespace roomwire {
namespace {

constexpr double kProgrammeFadeS = 0.05;
/// Echo at -20 dB moves a learned response less than a player's swaying does.
constexpr double kNegligibleEcho = 0.01;

void ramp(View sound, float from, float to) {
  if (from == 1 && to == 1) return;
  const float step = (to - from) / static_cast<float>(sound.frames());
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    float gain = from;
    for (float& sample : sound[channel]) sample *= gain += step;
  }
}

}  // namespace

EchoControl::EchoControl(const EchoSettings& settings, const EchoShape& shape, const Pace& pace,
                         const CheckedPaths& checked, EchoCanceller::OnCheck on_check)
    : shape_(shape), noise_(shape, settings.sound_check.level_db) {
  if (settings.cancel) canceller_.emplace(shape, pace, checked, std::move(on_check));
  if (settings.howl_guard) guard_.emplace(shape.sample_rate);
}

void EchoControl::process(View feeds, View microphones) {
  const bool muted = check_muted_;
  if (check_cut_short_) check_requested_ = true;
  check_cut_short_ = checking() && (check_cut_short_ || (muted && noise_.progress() < 1));
  const bool wanted = canceller_ && check_requested_ && !muted && !check_cut_short_;
  if (wanted && programme_gain_ == 0) {
    if (!checking()) {
      noise_.restart();
      canceller_->begin_check(noise_.frames());
    }
    check_requested_ = false;
  }
  const float from = programme_gain_;
  const auto step = static_cast<float>(shape_.seconds(feeds.frames()) / kProgrammeFadeS);
  programme_gain_ = std::clamp(wanted || checking() ? from - step : from + step, 0.0F, 1.0F);

  ramp(feeds, from, programme_gain_);
  if (guard_) guard_->turn_down(feeds);
  if (checking()) noise_.play(feeds);
  if (check_cut_short_) {
    silence(feeds);
    silence(microphones);
  }
  check_played_ = checking() ? noise_.progress() : 0;
  if (canceller_) canceller_->process(feeds, microphones);
  ramp(microphones, from, programme_gain_);
  if (guard_) guard_->listen(microphones, canceller_ && canceller_->explains_echo());
}

std::optional<double> EchoControl::check_progress() const {
  if (!canceller_ || (!check_requested_ && !checking())) return std::nullopt;
  return check_played_;
}

bool EchoControl::sends_local_sound_only() const {
  return !canceller_ || (programme_gain_ == 1 && canceller_->echo_share() < kNegligibleEcho);
}

EchoStats EchoControl::stats() const {
  EchoStats stats = canceller_ ? canceller_->stats() : EchoStats{};
  if (guard_) stats.guard = guard_->stats();
  return stats;
}

}  // namespace roomwire
