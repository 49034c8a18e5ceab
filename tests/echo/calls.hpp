#pragma once

#include <array>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "echo/echo_canceller.hpp"
#include "tests/echo/rooms.hpp"

namespace roomwire::test {

inline Signal heard_through(ConstView feeds, const FilterMatrix& paths) {
  return resized(convolve(feeds, paths), feeds.frames());
}

/// Like speech, at an RMS of 0.05: a gliding buzz or a hiss through two formants, with pauses.
inline Signal babble(std::size_t frames, double sample_rate, unsigned seed) {
  using std::numbers::pi;
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  Signal sound(1, frames);
  for (std::size_t start = 0; start < frames;) {
    const auto length = static_cast<std::size_t>((0.1 + 0.2 * uniform(random)) * sample_rate);
    const double level = uniform(random) < 0.2 ? 0 : 0.3 + uniform(random);
    const double voiced = uniform(random) < 0.8 ? 1 : 0;
    const double pitch = (100 + 100 * uniform(random)) / sample_rate;
    const double glide = 0.4 * (uniform(random) - 0.5);
    const std::array formants{300 + 500 * uniform(random), 900 + 1500 * uniform(random)};
    const double radius = std::exp(-pi * 150 / sample_rate);
    std::array<std::array<double, 2>, 2> past{};
    double phase = 0;
    for (std::size_t frame = 0; frame < length && start + frame < frames; ++frame) {
      const double share = static_cast<double>(frame) / static_cast<double>(length);
      phase += pitch * (1 + glide * share);
      const double buzz = voiced * (2 * (phase - std::floor(phase)) - 1);
      const double source = buzz + (0.5 - 0.4 * voiced) * (uniform(random) - 0.5);
      double sum = 0;
      for (const std::size_t formant : {0, 1}) {
        const double angle = 2 * pi * formants[formant] / sample_rate;
        auto& [last, before] = past[formant];
        const double rung = source + radius * (2 * std::cos(angle) * last - radius * before);
        before = std::exchange(last, rung);
        sum += rung * std::sin(angle);
      }
      sound[0][start + frame] = static_cast<float>(level * sum * std::sin(pi * share));
    }
    start += length;
  }
  const auto gain = static_cast<float>(0.05 * std::sqrt(frames / energy(sound)));
  for (float& sample : sound[0]) sample *= gain;
  return sound;
}

/// What an overdriven loudspeaker makes of sound at an RMS of 0.05.
inline Signal overdriven(Signal feeds) {
  for (float& sample : feeds.samples()) sample = 0.1F * std::tanh(sample / 0.1F);
  return feeds;
}

inline Signal delayed(ConstView sound, std::size_t frames) {
  Signal late(sound.channels(), sound.frames());
  copy(sound.slice(0, sound.frames() - frames), late.slice(frames, sound.frames() - frames));
  return late;
}

/// The echo in a room that drifts from its first state to its farthest and back in `cycle_s`.
inline Signal heard_while_drifting(ConstView feeds, EchoRoom room, double cycle_s) {
  const std::size_t step = room.shape.frames(cycle_s / 24);
  Signal echo(room.shape.microphones, feeds.frames() + room.shape.taps());
  for (std::size_t peak = 0; peak < feeds.frames() + step; peak += step) {
    // Each state is faded in and out.
    const std::size_t first = peak - std::min(peak, step);
    const std::size_t count = std::min(peak + step, feeds.frames()) - first;
    Signal piece = resized(feeds.slice(first, count), count);
    for (std::size_t channel = 0; channel < piece.channels(); ++channel) {
      auto from_peak = static_cast<float>(first) - static_cast<float>(peak);
      for (float& sample : piece[channel]) {
        sample *= 1 - std::abs(from_peak++) / static_cast<float>(step);
      }
    }
    room.drift_phase = 2 * std::numbers::pi * room.shape.seconds(peak) / cycle_s;
    const Signal heard = convolve(piece, room.paths());
    add(heard, echo.slice(first, heard.frames()));
  }
  return resized(echo, feeds.frames());
}

/// Any frames after the last whole block stay as they are.
inline Signal cancelled(EchoCanceller& canceller, ConstView feeds, Signal heard,
                        std::size_t block) {
  for (std::size_t at = 0; at + block <= heard.frames(); at += block) {
    canceller.process(feeds.slice(at, block), heard.slice(at, block));
  }
  return heard;
}

/// How far the level is lowered in the last frames.
inline double lowered_db(ConstView before, ConstView after, std::size_t frames) {
  const std::size_t first = before.frames() - frames;
  return decibels(energy(before.slice(first, frames)) / energy(after.slice(first, frames)));
}

}  // namespace roomwire::test
