#include <doctest/doctest.h>

#include <cmath>

#include "dsp/generators.hpp"
#include "monitor/meters.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using doctest::Approx;

TEST_CASE("a level meter reads a sine alike in blocks of any size, and falls in silence") {
  const Signal tone = sine(96000, 0.0625, 0.5F);
  const Signal quiet(1, 48000);
  for (const std::size_t block : {48, 128, 3000}) {
    LevelMeters meters(1, 48000);
    CHECK(test::allocations_in([&] {
            for (std::size_t at = 0; at < tone.frames(); at += block)
              meters.add(tone.slice(at, block));
          }) == 0);
    CHECK(meters.read(0).peak_db == Approx(-6.02).epsilon(0.002));
    CHECK(meters.read(0).rms_db == Approx(-9.03).epsilon(0.002));
    CHECK(meters.read(0).clipped == 0);
    meters.add(quiet);
    CHECK(meters.read(0).peak_db == Approx(-26.02).epsilon(0.002));
    CHECK(meters.read(0).silent_s == 1);
  }
}

TEST_CASE("full scale and NaN count as clipping, and the meter recovers") {
  Signal block(1, 4);
  std::ranges::copy(std::array{32767 / 32768.F, -2.F, NAN, 0.99F}, block[0].begin());
  LevelMeters meters(1, 4);
  meters.add(block);
  CHECK(meters.read(0).clipped == 3);
  meters.add(Signal(1, 400));
  CHECK(meters.read(0).rms_db == Level::kFloorDb);
}

TEST_CASE("load percentiles follow the last seconds, and the worst stays") {
  LoadMeter meter(48000);
  CHECK(meter.read().p99 == 0);
  CHECK(test::allocations_in([&] {
          for (int i = 0; i < 1000; ++i) meter.add(i % 50 == 0 ? 600us : 100us, 48);
          meter.add(5ms, 48);
        }) == 0);
  CHECK(meter.read().median == Approx(0.1).epsilon(0.003));
  CHECK(meter.read().p99 == Approx(0.6).epsilon(0.003));
  for (int i = 0; i < 11000; ++i) meter.add(200us, 48);
  CHECK(meter.read().p99 == Approx(0.2).epsilon(0.003));
  CHECK(meter.read().worst == Approx(5));
  CHECK(meter.read().overruns == 1);
}

}  // namespace
}  // namespace roomwire
