#pragma once

#include <random>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "room/image_model.hpp"

namespace roomwire::test {

/// Low, so that minutes of playing take seconds.
constexpr double kRate = 8000;
constexpr std::size_t kSecond = 8000;
constexpr std::size_t kTaps = 1200;
constexpr std::size_t kMicrophones = 6;
constexpr Vec3 kFirstMark{3.9, 2, 1.25};
constexpr Vec3 kSecondMark{3.1, 3.4, 1.3};
constexpr Vec3 kTenCentimetres{0.06, 0.064, 0.048};

inline SimulatedRoom rehearsal_room(double degrees_warmer = 0) {
  return {.size = {5.7, 4.2, 2.7},
          .reflection = -0.75,
          .max_order = 8,
          .taps = kTaps,
          .sample_rate = kRate,
          .speed_of_sound = 343 * (1 + 0.00175 * degrees_warmer),
          .microphones = microphone_circle({2.2, 2, 1.2}, 0.5, kMicrophones)};
}

inline FilterMatrix responses_from(const std::vector<Vec3>& places, double degrees_warmer = 0) {
  const auto bank = simulated_bank(rehearsal_room(degrees_warmer), places);
  FilterMatrix responses;
  while (responses.size() < places.size()) responses.push_back(bank->response(responses.size()));
  return responses;
}

/// Like speech: short sounds, each at a pitch and a level of its own.
inline Signal syllables(std::size_t players, std::size_t frames, unsigned seed) {
  constexpr std::size_t kLength = kSecond / 5;
  Signal sound = white_noise(players, frames, seed, 0.2F);
  std::mt19937 chance(seed);
  const auto draw = [&] { return static_cast<float>(chance() % 1000) / 1000; };
  for (std::size_t player = 0; player < players; ++player) {
    std::array<float, 2> past{};
    float tuning = 0;
    float level = 0;
    for (std::size_t at = 0; at < frames; ++at) {
      const std::size_t phase = (at + player * kLength / 3) % kLength;
      if (phase == 0 || at == 0) {
        tuning = 1.6F * std::cos(0.15F + 1.2F * draw());
        level = draw();
      }
      past = {sound[player][at] + tuning * past[0] - 0.64F * past[1], past[0]};
      sound[player][at] = level * past[0] * std::sin(3.14159F * phase / kLength);
    }
  }
  return sound;
}

/// What the microphones hear, with their own noise about 55 dB down.
inline Signal heard(ConstView sources, const FilterMatrix& responses, unsigned seed = 99) {
  Signal microphones = resized(convolve(sources, responses), sources.frames());
  add(white_noise(microphones.channels(), microphones.frames(), seed, 5e-5F), microphones);
  return microphones;
}

}  // namespace roomwire::test
