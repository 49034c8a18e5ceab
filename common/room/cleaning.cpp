#include "room/cleaning.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

namespace roomwire {
namespace {

std::size_t unpadded_frames(ConstView response) {
  std::size_t frames = response.frames();
  while (frames > 1 && energy(response.slice(frames - 1, 1)) == 0) --frames;
  return frames;
}

ConstView tail_of(ConstView response) {
  const std::size_t frames = unpadded_frames(response);
  const std::size_t tenth = (frames + 9) / 10;
  return response.slice(frames - tenth, tenth);
}

double mean_power(ConstView signal) {
  return energy(signal) / static_cast<double>(signal.channels() * signal.frames());
}

}  // namespace

void remove_dc(View response) {
  const View sounding = response.slice(0, unpadded_frames(response));
  const ConstView tail = tail_of(response);
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    const double sum = std::accumulate(tail[channel].begin(), tail[channel].end(), 0.0);
    const auto offset = static_cast<float>(sum / static_cast<double>(tail.frames()));
    for (float& tap : sounding[channel]) tap -= offset;
  }
}

double noise_power(ConstView response) {
  return mean_power(tail_of(response));
}

std::size_t taps_above_noise(ConstView response, double sample_rate) {
  const auto window = static_cast<std::size_t>(sample_rate / 100);
  const double threshold = 2 * noise_power(response);
  for (std::size_t end = response.frames(); end > 0; end -= std::min(end, window)) {
    const std::size_t count = std::min(end, window);
    if (mean_power(response.slice(end - count, count)) > threshold) return end;
  }
  return response.frames();
}

void fade_out(View response, std::size_t frames) {
  const View end = response.slice(response.frames() - frames, frames);
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const double phase =
        std::numbers::pi * static_cast<double>(frame + 1) / static_cast<double>(frames + 1);
    const auto gain = static_cast<float>((1 + std::cos(phase)) / 2);
    for (std::size_t channel = 0; channel < end.channels(); ++channel) end[channel][frame] *= gain;
  }
}

}  // namespace roomwire
