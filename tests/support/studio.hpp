#pragma once

#include <bit>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "dsp/block_convolution.hpp"
#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"

// Sound at 48 kHz that is hard to code as real sound is, and that is made without the image model.

namespace roomwire::test {

/// Notes of a few harmonics to many, with vibrato, vowels and breath.
inline Signal sung_notes(std::size_t voices, std::size_t frames, unsigned seed) {
  constexpr double kTurn = 2 * std::numbers::pi / 48000;
  Signal parts = white_noise(voices, frames, seed, 0.02F);
  std::mt19937 chance(seed);
  const auto draw = [&] { return static_cast<double>(chance() % 1000) / 1000; };
  for (std::size_t voice = 0; voice < voices; ++voice) {
    for (std::span<float> rest = parts[voice]; !rest.empty();) {
      const std::span note =
          rest.first(std::min<std::size_t>(rest.size(), 7000 + chance() % 20000));
      rest = rest.subspan(note.size());
      const double pitch = kTurn * 110 * std::exp2(2 * draw());
      const double formant = kTurn * (500 + 2000 * draw());
      const double loudness = 0.2 + draw();
      double phase = 0;
      std::array<double, 3> filter{};
      for (std::size_t at = 0; at < note.size(); ++at) {
        const auto time = static_cast<double>(at);
        phase += pitch * (1 + 0.006 * std::sin(kTurn * 5 * time));
        // A train of pulses with every harmonic up to 16 kHz.
        const double count = 2 * std::floor(kTurn * 16000 / pitch) + 1;
        const double pulses =
            (std::sin(count * phase / 2) / (std::sin(phase / 2) + 1e-9) - 1) / count;
        filter[0] = 0.93 * filter[0] + pulses + note[at] / 2;
        filter[2] = std::exchange(
            filter[1], 0.1 * filter[0] + 1.9 * std::cos(formant) * filter[1] - 0.9025 * filter[2]);
        const double swell =
            std::sqrt(std::sin(std::numbers::pi * time / static_cast<double>(note.size())));
        note[at] = static_cast<float>(loudness * swell * (filter[0] + filter[1]));
      }
    }
  }
  return parts;
}

/// A direct sound, and then noise that falls by 60 dB in `decay` seconds.
inline FilterMatrix live_room(std::size_t voices, std::size_t microphones, double decay,
                              unsigned seed) {
  FilterMatrix room;
  std::mt19937 chance(seed);
  const auto taps = static_cast<std::size_t>(48000 * decay);
  for (std::size_t voice = 0; voice < voices; ++voice) {
    Signal& response = room.emplace_back(white_noise(microphones, taps, chance(), 1));
    for (std::size_t microphone = 0; microphone < microphones; ++microphone) {
      const std::size_t direct = 20 + chance() % 60;
      for (std::size_t tap = 0; tap < taps; ++tap) {
        const double envelope =
            std::exp(-6.9 * static_cast<double>(tap) / static_cast<double>(taps));
        response[microphone][tap] *=
            tap < direct + 100 ? 0 : static_cast<float>(envelope * std::sqrt(14.0 / taps));
      }
      response[microphone][direct] = 1;
    }
  }
  return room;
}

/// With edges as steep as its length allows.
inline Signal band_passed(Signal sound, double low_hz, double high_hz) {
  const std::size_t size = std::bit_ceil(sound.frames());
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    Spectrum spectrum = spectrum_of(sound[channel], size);
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
      const double hz = 48000.0 * static_cast<double>(bin) / static_cast<double>(size);
      const double inside = std::min(hz - low_hz, high_hz - hz);
      spectrum[bin] *= static_cast<float>(std::clamp(inside / 50, 0.0, 1.0));
    }
    std::copy_n(waveform_of(spectrum).begin(), sound.frames(), sound[channel].begin());
  }
  return sound;
}

/// At -26 dBFS.
inline Signal normalised(Signal sound) {
  const double gain = 0.05 / std::sqrt(energy(sound) / static_cast<double>(sound.samples().size()));
  for (float& sample : sound.samples()) sample *= static_cast<float>(gain);
  return sound;
}

inline Signal heard_in(const FilterMatrix& room, ConstView voices) {
  Signal microphones(room.front().channels(), voices.frames());
  BlockConvolution(room).add_to(voices, microphones);
  return microphones;
}

struct Studio {
  std::size_t microphones = 4;
  double seconds = 2;
  unsigned seed = 1;
};

/// Two voices in a room that rings for 0.4 s.
inline Signal studio_sound(const Studio& studio) {
  const auto frames = static_cast<std::size_t>(48000 * studio.seconds);
  return normalised(heard_in(live_room(2, studio.microphones, 0.4, studio.seed),
                             sung_notes(2, frames, studio.seed)));
}

}  // namespace roomwire::test
