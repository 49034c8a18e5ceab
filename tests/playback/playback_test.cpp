#include "field/playback/playback.hpp"

#include <doctest/doctest.h>

#include <numeric>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "field/playback/ambisonics.hpp"
#include "field/playback/panning.hpp"
#include "field/playback/trims.hpp"
#include "files/input_error.hpp"
#include "room/image_model.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using doctest::Approx;
using doctest::Contains;
using enum PlaybackSettings::Layout;

constexpr Vec3 kMiddle{10, 8};

std::vector<Vec3> dome() {
  std::vector<Vec3> places = circle_points({}, 2, 6);
  for (const double azimuth : {45, 135, 225, 315}) places.push_back(2.5 * direction(azimuth, 45));
  return places;
}

std::vector<Microphone> ring_of_cardioids() {
  return microphone_circle(kMiddle, 2, 24, -165, Pattern::kCardioid);
}

/// The feeds' impulse responses for a source in a free field.
Signal feeds_for(const PlaybackSettings& settings, const std::vector<Microphone>& microphones,
                 Vec3 source) {
  const auto bank =
      simulated_bank({.size = {30, 20}, .reflection = 0, .microphones = microphones}, {source});
  const FilterMatrix matrix = playback_matrix(settings, bank->shape(), 343);
  Signal feeds = matrix.empty() ? bank->response(0) : convolve(bank->response(0), matrix);
  CHECK(feeds.channels() == playback_channels(settings, microphones.size()));
  return feeds;
}

/// Gerzon's energy vector: where the feeds' power comes from.
double heard_azimuth(const PlaybackSettings& settings, const std::vector<Microphone>& microphones,
                     Vec3 source) {
  const Signal feeds = feeds_for(settings, microphones, source);
  const auto places = loudspeaker_places(settings);
  Vec3 sum;
  for (std::size_t feed = 0; feed < feeds.channels(); ++feed) {
    const Vec3 place =
        places.empty() ? microphones[feed].position - kMiddle : places[feed].value_or(Vec3{});
    if (place != Vec3{}) sum = sum + energy(feeds[feed]) / dot(place, place) * unit(place);
  }
  return azimuth_of(sum);
}

std::size_t peak_of(std::span<const float> taps) {
  return static_cast<std::size_t>(
      std::ranges::max_element(taps, {}, [](float tap) { return std::abs(tap); }) - taps.begin());
}

TEST_CASE("a source on the left is heard on the left in every layout") {
  const std::vector<PlaybackSettings> layouts{{.layout = kMirror},
                                              {.layout = kStereo},
                                              {.layout = kFivePointOne},
                                              {.layout = kHeadphones},
                                              {.ring = {{8, 22.5}}},
                                              {.ring = {{3, 0}}},
                                              {.positions = {{3, -2}, {2, 1}, {-1, 2}, {-2, -2}}},
                                              {.positions = dome()}};
  for (const PlaybackSettings& layout : layouts) {
    for (const double azimuth : {40.0, 90.0, 130.0}) {
      for (const double side : {1.0, -1.0}) {
        CAPTURE(playback_name(layout));
        CAPTURE(side * azimuth);
        const double heard = side * heard_azimuth(layout, ring_of_cardioids(),
                                                  kMiddle + 4 * direction(side * azimuth));
        CHECK(heard > 15);
        CHECK(heard < 165);
      }
    }
  }
}

TEST_CASE("a ring keeps a source's direction, and the listener can turn") {
  for (const double azimuth : {0, 30, 100, -160}) {
    const Vec3 source = kMiddle + 4 * direction(azimuth);
    CHECK(std::abs(heard_azimuth({.ring = {{8, 0}}}, ring_of_cardioids(), source) - azimuth) < 5);
    CHECK(std::abs(heard_azimuth({.ring = {{8, 0}}, .facing = -45}, ring_of_cardioids(), source) -
                   azimuth - 45) < 5);
  }
}

TEST_CASE("on headphones the nearer ear hears sooner and louder") {
  const Signal ears = feeds_for({.layout = kHeadphones, .listener = kMiddle, .facing = 0},
                                {{kMiddle + direction(90), direction(90), Pattern::kShotgun},
                                 {kMiddle + direction(-90), direction(-90), Pattern::kShotgun}},
                                kMiddle + 4 * direction(90));
  CHECK(decibels(energy(ears[0]) / energy(ears[1])) > 6);
  const auto onset = [&](std::size_t ear) {
    const float peak = std::abs(ears[ear][peak_of(ears[ear])]);
    return std::ranges::find_if(ears[ear], [&](float tap) { return std::abs(tap) > peak / 4; }) -
           ears[ear].begin();
  };
  const double later_ms = static_cast<double>(onset(1) - onset(0)) / 48;
  CHECK(later_ms > 0.5);
  CHECK(later_ms < 1);
}

TEST_CASE("a feed keeps about the level of one microphone") {
  const Bank::Shape shape{.sample_rate = 48000, .microphones = positions_of(ring_of_cardioids())};
  for (const auto layout : {kStereo, kHeadphones}) {
    double power = 0;
    for (const Signal& filter : playback_matrix({.layout = layout}, shape, 343))
      power += energy(filter[0]);
    CHECK(std::abs(decibels(power)) < 1.5);
  }
}

TEST_CASE("the listener faces a line of microphones from behind it") {
  std::vector<Microphone> line;
  for (const Vec3 place : line_points({9, 8}, {11, 8}, 8)) line.push_back({place});
  CHECK(heard_azimuth({.layout = kStereo}, line, {9, 9}) > 10);
  CHECK(heard_azimuth({.layout = kStereo}, line, {9, 7}) < -10);
}

TEST_CASE("a nearer loudspeaker is delayed and turned down") {
  const Bank::Shape shape{.sample_rate = 34300, .microphones = {{0, 1}, {0, -1}, {1, 0}, {-1, 0}}};
  const FilterMatrix matrix =
      playback_matrix({.positions = {{0, 1}, {0, -2}, {2, 0}, {-2, 0}}}, shape, 343);
  CHECK(matrix[0][0][100] == Approx(0.5));
  CHECK(matrix[1][1][0] == Approx(1));
}

TEST_CASE("panning has unit power, and points where it should") {
  for (const std::vector<Vec3>& layout : {circle_points({}, 1, 5), dome()}) {
    for (int azimuth = -180; azimuth < 180; azimuth += 7) {
      const Vec3 wanted = direction(azimuth, layout.size() > 5 ? (azimuth + 180) / 4.0 : 0);
      const std::vector<double> gains = pan(wanted, layout);
      Vec3 sum;
      double power = 0;
      for (std::size_t index = 0; index < gains.size(); ++index) {
        sum = sum + gains[index] * unit(layout[index]);
        power += gains[index] * gains[index];
      }
      CHECK(power == Approx(1));
      CHECK(distance(unit(sum), wanted) < 1e-5);
    }
  }
  const std::vector stereo{direction(30), direction(-30)};
  CHECK(pan(direction(90), stereo) == std::vector{1.0, 0.0});
  CHECK(pan(direction(170), stereo)[0] == Approx(pan(direction(10), stereo)[0]));
  CHECK(pan(direction(123), {direction(0)}) == std::vector{1.0});
}

TEST_CASE("playback that cannot work is refused with the remedy") {
  CHECK_THROWS_WITH_AS(playback_matrix({.layout = kStereo}, {.name = "hall.sofa"}, 343),
                       Contains("describe them under 'microphones'"), InputError);
  CHECK_THROWS_WITH_AS(
      feeds_for({.layout = kHeadphones, .hrtf = "none.sofa"}, ring_of_cardioids(), {1, 1}),
      Contains("libmysofa1"), InputError);
  CHECK_THROWS_WITH_AS(Trims({.trims = {{.channel = 3}}}, 2, 48000),
                       Contains("the feeds are 1 to 2"), InputError);
}

TEST_CASE("trims delay, scale and invert, across blocks of any size") {
  Trims trims({.trims = {{.channel = 2, .gain_db = -20, .delay_ms = 1, .invert = true},
                         {.channel = 3, .mute = true}}},
              3, 48000);
  const Signal input = white_noise(3, 300, 1);
  Signal output = input;
  CHECK(test::allocations_in([&] {
          for (std::size_t frame = 0; frame < 300; frame += 30)
            trims.process(output.slice(frame, 30));
        }) == 0);
  CHECK(std::ranges::equal(output[0], input[0]));
  CHECK(output[1][248] == Approx(-0.1 * input[1][200]));
  CHECK(energy(output[2]) == 0);
  CHECK(trims.longest_delay() == 48);
}

TEST_CASE("a change of trim glides, even when it comes in mid-glide") {
  Trims trims({}, 1, 48000);
  Signal level(1, 4000);
  std::ranges::fill(level[0], 1.0F);
  trims.set_gains({.trims = {{.channel = 1, .invert = true}}});
  trims.process(level.slice(0, 300));
  trims.set_gains({.gain_db = -6});
  trims.process(level.slice(300, 3700));
  float largest_step = 1 - level[0][0];
  for (std::size_t frame = 1; frame < 4000; ++frame)
    largest_step = std::max(largest_step, std::abs(level[0][frame] - level[0][frame - 1]));
  CHECK(largest_step < 0.01);
  CHECK(level[0][3999] == Approx(gain_from_decibels(-6)));
}

TEST_CASE("Ambisonic gains are AmbiX's spherical harmonics") {
  using std::sqrt;
  for (const Vec3 towards : {Vec3{0, 1, 0}, Vec3{0, 0, -2}, Vec3{1, 2, 3}, Vec3{-3, -1, 0.5}}) {
    const auto [x, y, z] = unit(towards);
    const std::vector<double> wanted{1,
                                     y,
                                     z,
                                     x,
                                     sqrt(3) * x * y,
                                     sqrt(3) * y * z,
                                     (3 * z * z - 1) / 2,
                                     sqrt(3) * x * z,
                                     sqrt(3) / 2 * (x * x - y * y),
                                     sqrt(5.0 / 8) * y * (3 * x * x - y * y),
                                     sqrt(15) * x * y * z,
                                     sqrt(3.0 / 8) * y * (5 * z * z - 1),
                                     z * (5 * z * z - 3) / 2,
                                     sqrt(3.0 / 8) * x * (5 * z * z - 1),
                                     sqrt(15) / 2 * z * (x * x - y * y),
                                     sqrt(5.0 / 8) * x * (x * x - 3 * y * y)};
    const std::vector<double> gains = ambisonic_gains(towards, 3);
    REQUIRE(gains.size() == 16);
    for (std::size_t acn = 0; acn < 16; ++acn) CHECK(gains[acn] == Approx(wanted[acn]));
  }
  CHECK(ambisonic_gains({}, 1) == std::vector{1.0, 0.0, 0.0, 0.0});
}

TEST_CASE("in Ambisonics a source has the signs of its direction, and W one microphone's level") {
  for (const double azimuth : {90, 20, -65, 160}) {
    CAPTURE(azimuth);
    const Vec3 source = kMiddle + 4 * direction(azimuth);
    const Signal b = feeds_for({.ambisonics = {{3}}}, ring_of_cardioids(), source);
    const auto with_w = [&](std::size_t acn) {
      return std::inner_product(b[0].begin(), b[0].end(), b[acn].begin(), 0.0) / energy(b[0]);
    };
    CHECK(std::abs(azimuth_of({with_w(3), with_w(1)}) - azimuth) < 3);
    const std::vector<double> plane_wave = ambisonic_gains(direction(azimuth), 3);
    for (std::size_t acn = 1; acn < 16; ++acn) {
      if (std::abs(plane_wave[acn]) > 0.3) CHECK(with_w(acn) / plane_wave[acn] > 0.1);
    }
    const double microphone = energy(feeds_for({}, ring_of_cardioids(), source)) / 24;
    CHECK(std::abs(decibels(energy(b[0]) / microphone)) < 4);
  }
}

}  // namespace
}  // namespace roomwire
