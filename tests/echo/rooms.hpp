#pragma once

#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "dsp/fractional_delay.hpp"
#include "dsp/signal.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire::test {

/// A room as a list of reflections, so that it can be warmed without resampling anything.
struct EchoRoom {
  EchoShape shape;
  unsigned seed = 1;
  double warming_c = 0;
  /// The sound card's round trip.
  double latency_s = 0.02;
  /// The first microphone stands somewhere else.
  bool moved = false;
  /// Draughts move each reflection by its own random time, which no warp can follow. That grows
  /// with the root of the time that it has travelled, and has an RMS of `drift_s` at 100 ms when
  /// `drift_phase` is pi. At a phase of 0 the room is as it began.
  double drift_s = 0;
  double drift_phase = 0;

  /// Each has an energy of about 1 / loudspeakers, and falls by 60 dB in three quarters of the
  /// tail.
  FilterMatrix paths() const {
    FilterMatrix matrix(shape.loudspeakers, Signal(shape.microphones, shape.taps()));
    for (std::size_t from = 0; from < shape.loudspeakers; ++from) {
      for (std::size_t to = 0; to < shape.microphones; ++to) {
        std::seed_seq seeds{std::size_t{seed}, from, to, std::size_t{moved && to == 0}};
        draw(std::mt19937(seeds), matrix[from][to]);
      }
    }
    return matrix;
  }

 private:
  void draw(std::mt19937 random, std::span<float> path) const {
    constexpr int kReflections = 300;
    std::uniform_real_distribution<double> uniform;
    const double direct_s = 0.004 + 0.004 * uniform(random);
    std::mt19937 draughts(std::mt19937{random}());
    std::normal_distribution<double> normal;
    const auto arrive = [&](double after_s, double gain) {
      const double out = normal(draughts) * (1 - std::cos(drift_phase)) / 2;
      const double aside = normal(draughts) * std::sin(drift_phase) / 2;
      const double time_s = latency_s + (direct_s + after_s) / (1 + 0.00175 * warming_c) +
                            drift_s * std::sqrt((direct_s + after_s) / 0.1) * (out + aside);
      add_impulse(path, time_s * shape.sample_rate,
                  static_cast<float>(gain / std::sqrt(shape.loudspeakers)));
    };
    arrive(0, 0.6);
    for (int reflection = 0; reflection < kReflections; ++reflection) {
      const double share = uniform(random);
      arrive(0.75 * shape.tail_s * share, 0.6 * (uniform(random) - 0.5) * std::pow(1e-3, share));
    }
  }
};

/// One channel of breathy notes with a few rests, at an RMS of 0.05.
inline Signal melody(std::size_t frames, double sample_rate, unsigned seed) {
  using std::numbers::pi;
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  Signal sound(1, frames);
  for (std::size_t start = 0; start < frames;) {
    const auto length = static_cast<std::size_t>((0.15 + 0.5 * uniform(random)) * sample_rate);
    const double pitch = 110 * std::exp2(2.5 * uniform(random)) / sample_rate;
    const double level = uniform(random) < 0.12 ? 0 : 0.5 + uniform(random);
    const int partials = std::min(12, static_cast<int>(0.38 / pitch));
    double breath = 0;
    for (std::size_t frame = 0; frame < length && start + frame < frames; ++frame) {
      const double turn = 2 * pi * pitch * static_cast<double>(frame);
      const double twice_cosine = 2 * std::cos(turn);
      double sum = breath = 0.8 * breath + 0.15 * (uniform(random) - 0.5);
      double below = 0;
      double sine = std::sin(turn);
      for (int partial = 1; partial <= partials; ++partial) {
        sum += sine / partial;
        below = std::exchange(sine, twice_cosine * sine - below);
      }
      const auto from_edge = static_cast<double>(std::min(frame, length - frame));
      sound[0][start + frame] =
          static_cast<float>(level * sum * std::min(1.0, from_edge / (0.02 * sample_rate)));
    }
    start += length;
  }
  const auto gain = static_cast<float>(0.05 * std::sqrt(frames / energy(sound)));
  for (float& sample : sound[0]) sample *= gain;
  return sound;
}

}  // namespace roomwire::test
