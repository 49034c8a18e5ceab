#include "stream/receive/rate_converter.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// The low-pass reaches this many of the decoder's samples to either side. With a Blackman window
/// it is flat to 0.42 of that rate, and 70 dB down from 0.5 on.
constexpr double kLowPassReach = 36;
constexpr double kCutoff = 0.46;

std::vector<float> design_low_pass(double step) {
  const double reach = std::ceil(kLowPassReach * step);
  std::vector<float> taps(2 * static_cast<std::size_t>(reach) + 1);
  for (std::size_t tap = 0; tap < taps.size(); ++tap) {
    const double turn = std::numbers::pi * (static_cast<double>(tap) - reach);
    const double window = 0.42 + 0.5 * std::cos(turn / reach) + 0.08 * std::cos(2 * turn / reach);
    const double band = 2 * kCutoff / step;
    taps[tap] = static_cast<float>(window * (turn == 0 ? band : std::sin(band * turn) / turn));
  }
  return taps;
}

}  // namespace

StreamDescription converted(StreamDescription stream, double sample_rate) {
  if (stream.sample_rate == sample_rate) return stream;
  const double scale = sample_rate / stream.sample_rate;
  for (std::size_t* samples : {&stream.motion.hop, &stream.motion.fade, &stream.block,
                               &stream.lead_in, &stream.response_taps}) {
    const auto scaled =
        static_cast<std::size_t>(std::lround(scale * static_cast<double>(*samples)));
    if (*samples > 0) *samples = std::max<std::size_t>(scaled, 1);
  }
  stream.converted_from = std::exchange(stream.sample_rate, sample_rate);
  return stream;
}

RateConverter::RateConverter(double step, std::size_t channels, std::size_t longest) {
  if (step <= 1) return;
  low_pass_ = design_low_pass(step);
  const auto samples = static_cast<std::size_t>(1.01 * step * static_cast<double>(longest));
  filtered_ = Signal(channels, samples + 2 * DriftResampler::kReach + 2);
}

void RateConverter::read(ConstView input, double position, double step, View output) {
  if (low_pass_.empty()) {
    resampler_.read(input, position, step, output);
    return;
  }
  const View filtered = filtered_.slice(0, input.frames() + 1 - low_pass_.size());
  for (std::size_t channel = 0; channel < input.channels(); ++channel)
    sliding_dot(input[channel], low_pass_, filtered[channel]);
  const std::size_t delay = low_pass_.size() / 2;
  resampler_.read(filtered, position - static_cast<double>(delay), step, output);
}

Vec3 ConvertedTrajectory::at(std::size_t source, std::int64_t knot) {
  const double place = step_ * static_cast<double>(knot);
  const double share = place - std::floor(place);
  const Vec3 before = sent_.at(source, std::llround(std::floor(place)));
  if (share == 0) return before;
  return before + share * (sent_.at(source, std::llround(std::ceil(place))) - before);
}

}  // namespace roomwire
