#include "dsp/limiter.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <limits>

#include "dsp/generators.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kSecond = 48000;

Signal limited(Signal sound) {
  Limiter limiter(kSecond);
  CHECK(test::allocations_in([&] {
          for (std::size_t at = 0; at < sound.frames(); at += 64)
            limiter.process(sound.slice(at, 64));
        }) == 0);
  return sound;
}

TEST_CASE("the limiter passes sound up to -1 dBFS bit for bit, also after an overload") {
  Signal sound = white_noise(3, 2 * kSecond, 1, 0.89125F);
  CHECK(std::ranges::equal(limited(sound).samples(), sound.samples()));
  sound[1][100] = 50;
  const Signal after = limited(sound);
  CHECK(std::ranges::equal(after[0].first(100), sound[0].first(100)));
  CHECK(std::ranges::equal(after[0].last(kSecond), sound[0].last(kSecond)));
}

TEST_CASE("the limiter lets nothing reach full scale, and no NaN through") {
  for (const float peak : {1.0F, 4.0F, 1e6F, 3e38F}) {
    Signal sound = white_noise(2, kSecond, 2, peak);
    sound[0][7] = std::nanf("");
    sound[1][900] = -std::numeric_limits<float>::infinity();
    const Signal result = limited(sound);
    CHECK(std::ranges::all_of(result.samples(), [](float x) { return std::abs(x) < 1; }));
    CHECK(energy(result) > 0.1 * 2 * kSecond);
  }
}

TEST_CASE("the limiter turns all channels down together, and keeps a loud tone clean") {
  Signal sound(2, kSecond);
  copy(sine(kSecond, 55.0 / kSecond, 4), sound);
  add(sound.view().channel_range(0, 1), sound.view().channel_range(1, 1), 0.125F);
  const Signal result = limited(sound);
  Signal steady(2, kSecond / 2);
  add(sound.slice(kSecond / 2, kSecond / 2), steady, Limiter::kCeiling / 4);
  CHECK(snr_db(steady, result.slice(kSecond / 2, kSecond / 2)) > 80);
}

}  // namespace
}  // namespace roomwire
