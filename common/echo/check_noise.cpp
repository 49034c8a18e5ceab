#include "echo/check_noise.hpp"

#include <numbers>

namespace roomwire {
namespace {

constexpr double kRiseS = 1.5;
constexpr double kFallS = 0.2;
constexpr double kCornerHz = 800;

}  // namespace

CheckNoise::CheckNoise(const EchoShape& shape, double level_db)
    : rise_(shape.frames(kRiseS)),
      // Three samples for each tap that a microphone has to find.
      steady_(std::max(3 * shape.loudspeakers * shape.taps(), shape.frames(3))),
      fall_(shape.frames(kFallS)),
      silence_(shape.taps()),
      pole_(static_cast<float>(std::exp(-2 * std::numbers::pi * kCornerHz / shape.sample_rate))),
      gain_(static_cast<float>(gain_from_decibels(level_db) *
                               std::sqrt(3.0 * (1 - pole_ * pole_) / shape.loudspeakers))),
      states_(shape.loudspeakers),
      trims_(shape.loudspeakers, 1) {}

float CheckNoise::envelope(std::size_t position) const {
  const std::size_t end = rise_ + steady_ + fall_;
  if (position >= end) return 0;
  const float slope = std::min({1.0F, static_cast<float>(position) / static_cast<float>(rise_),
                                static_cast<float>(end - position) / static_cast<float>(fall_)});
  return slope * slope;
}

void CheckNoise::play(View feeds) {
  std::uniform_real_distribution<float> white(-1, 1);
  for (std::size_t frame = 0; frame < feeds.frames(); ++frame) {
    const float gain = gain_ * envelope(position_++);
    for (std::size_t channel = 0; channel < states_.size(); ++channel) {
      states_[channel] = pole_ * states_[channel] + white(random_);
      feeds[channel][frame] = gain * trims_[channel] * states_[channel];
    }
  }
}

}  // namespace roomwire
