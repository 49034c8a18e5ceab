#include "dsp/signal.hpp"

#include <cmath>
#include <numeric>

namespace roomwire {

void silence(View signal) {
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    std::ranges::fill(signal[channel], 0.0F);
  }
}

void copy(ConstView from, View to) {
  ROOMWIRE_ASSERT(from.channels() <= to.channels() && from.frames() <= to.frames());
  for (std::size_t channel = 0; channel < from.channels(); ++channel) {
    std::copy_n(from[channel].data(), from.frames(), to[channel].data());
  }
}

void add(ConstView from, View to, float gain) {
  ROOMWIRE_ASSERT(from.channels() <= to.channels() && from.frames() <= to.frames());
  for (std::size_t channel = 0; channel < from.channels(); ++channel) {
    const auto source = from[channel];
    const auto target = to[channel];
    for (std::size_t frame = 0; frame < source.size(); ++frame) {
      target[frame] += gain * source[frame];
    }
  }
}

double energy(std::span<const float> samples) {
  return std::transform_reduce(samples.begin(), samples.end(), 0.0, std::plus{},
                               [](double sample) { return sample * sample; });
}

double energy(ConstView signal) {
  double sum = 0;
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    sum += energy(signal[channel]);
  }
  return sum;
}

Signal resized(ConstView signal, std::size_t frames) {
  Signal result(signal.channels(), frames);
  copy(signal.slice(0, std::min(frames, signal.frames())), result);
  return result;
}

double decibels(double power_ratio) {
  return 10 * std::log10(std::max(power_ratio, 1e-30));
}

double gain_from_decibels(double level_db) {
  return std::pow(10.0, level_db / 20);
}

double snr_db(ConstView wanted, ConstView got) {
  Signal error = resized(got, wanted.frames());
  add(wanted, error, -1);
  return decibels(energy(wanted)) - decibels(energy(error));
}

}  // namespace roomwire
