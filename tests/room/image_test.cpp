#include <doctest/doctest.h>

#include <complex>

#include "dsp/convolver.hpp"
#include "dsp/fractional_delay.hpp"
#include "dsp/generators.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "room/image_model.hpp"
#include "room/moving_source.hpp"

namespace roomwire {
namespace {

using doctest::Approx;
using doctest::Contains;
constexpr double kTurn = 2 * std::numbers::pi;

std::complex<double> transfer(std::span<const float> taps, double cycles_per_sample) {
  std::complex<double> sum;
  for (std::size_t tap = 0; tap < taps.size(); ++tap) {
    sum +=
        double{taps[tap]} * std::polar(1.0, -kTurn * cycles_per_sample * static_cast<double>(tap));
  }
  return sum;
}

SimulatedRoom small_room() {
  return {.size = {6, 5, 3},
          .reflection = -0.7,
          .max_order = 3,
          .microphones = microphone_circle({2, 2, 1.2}, 0.5, 3, 10, Pattern::kCardioid)};
}

TEST_CASE("a fractional delay is exact to -80 dB up to 0.41 of the sample rate") {
  double worst = 0;
  for (int step = 0; step < 37; ++step) {
    const double delay = 20 + step / 37.0;
    std::vector<float> taps(64);
    add_impulse(taps, delay, 1);
    for (int percent = 0; percent <= 41; ++percent) {
      const double frequency = percent / 100.0;
      worst = std::max(worst, std::norm(transfer(taps, frequency) -
                                        std::polar(1.0, -kTurn * frequency * delay)));
    }
  }
  CHECK(decibels(worst) < -80);
}

TEST_CASE("a plane's first reflections have the gains and delays of their mirror images") {
  const Microphone microphone{{10, 8}, {0, 1}, Pattern::kCardioid};
  const SimulatedRoom room{.size = {30, 20},
                           .reflection = -0.5,
                           .max_order = 1,
                           .speed_of_sound = 340,
                           .microphones = {microphone}};
  const Signal response = simulated_bank(room, {{14, 10}})->response(0);
  for (const double hertz : {100.0, 3000.0, 16000.0}) {
    std::complex<double> wanted;
    for (const Vec3 image :
         {Vec3{14, 10}, Vec3{-14, 10}, Vec3{46, 10}, Vec3{14, -10}, Vec3{14, 30}}) {
      const double metres = distance(image, microphone.position);
      const double gain = (image == Vec3{14, 10} ? 1 : -0.5) * (1 + (image.y - 8) / metres) / 2;
      wanted += gain / (2 * kTurn * metres) * std::polar(1.0, -kTurn * hertz * metres / 340);
    }
    CHECK(decibels(std::norm(transfer(response[0], hertz / 48000) / wanted - 1.0)) < -75);
  }
}

TEST_CASE("the order counts reflections in all, and taps only cut the response") {
  CHECK(images_of({.size = {30, 20}, .max_order = 10}).size() == 221);
  CHECK(images_of({.size = {6, 5, 3}, .max_order = 2}).size() == 25);
  SimulatedRoom room = small_room();
  room.max_order = 12;
  const Signal whole = simulated_bank(room, {{5, 4, 2}})->response(0);
  room.taps = 2000;
  CHECK(std::ranges::equal(simulated_bank(room, {{5, 4, 2}})->response(0).samples(),
                           resized(whole, 2000).samples()));
  room.taps = 100;
  CHECK_THROWS_WITH_AS(simulated_bank(room, {{5, 4, 2}})->response(0), Contains("raise taps"),
                       InputError);
}

TEST_CASE("a shotgun is a cosine in front and deaf behind") {
  const Microphone shotgun{{}, direction(90), Pattern::kShotgun};
  CHECK(shotgun.gain(direction(30)) == Approx(0.5));
  CHECK(shotgun.gain(direction(-10)) == 0);
}

TEST_CASE("a simulated bank keeps its fingerprint on every machine and in every release") {
  CHECK(hash_text(
            simulated_bank(small_room(), line_points({4, 1, 1}, {4, 4, 2}, 4))->fingerprint({})) ==
        "fee3ab8972b020c3");
}

TEST_CASE("a source whose track stands still sounds as it does through the bank") {
  const SimulatedRoom room = small_room();
  Signal dry = sine(5000, 0.3);
  add(sine(5000, 0.01), dry);
  for (std::size_t frame = 0; frame < 5000; ++frame)
    dry[0][frame] *= static_cast<float>(std::sin(kTurn * static_cast<double>(frame) / 10000));
  const Signal wanted = convolve(dry, {simulated_bank(room, {{5, 4, 2}})->response(0)});
  Signal heard(wanted.channels(), wanted.frames());
  add_moving_source(room, Track({Track::Point{0, {5, 4, 2}}}), dry[0], heard);
  CHECK(snr_db(wanted, heard) > 75);
}

TEST_CASE("each path of a moving source has its own Doppler shift") {
  const SimulatedRoom room{.size = {40, 4000},
                           .reflection = 0.5,
                           .max_order = 1,
                           .speed_of_sound = 340,
                           .microphones = {{{5, 2000}}}};
  constexpr double kSpeed = -20;
  constexpr double kHertz = 8000;
  Signal heard(1, 20000);
  add_moving_source(room, Track({{0, {25, 2000}}, {1, {25 + kSpeed, 2000}}}),
                    sine(20000, kHertz / 48000)[0], heard);
  // The distance at time 0, how fast it grows, and the reflection: direct, and off each near wall.
  const std::vector<std::array<double, 3>> paths{
      {20, kSpeed, 1}, {30, kSpeed, 0.5}, {50, -kSpeed, 0.5}};
  Signal wanted(1, 20000);
  for (std::size_t frame = 0; frame < wanted.frames(); ++frame) {
    for (const auto& [metres, speed, gain] : paths) {
      const double emitted =
          (static_cast<double>(frame) / 48000 - metres / 340) / (1 + speed / 340);
      wanted[0][frame] += static_cast<float>(gain * std::sin(kTurn * kHertz * emitted) /
                                             (2 * kTurn * (metres + speed * emitted)));
    }
  }
  CHECK(snr_db(wanted.slice(8000, 12000), heard.slice(8000, 12000)) > 70);
}

}  // namespace
}  // namespace roomwire
