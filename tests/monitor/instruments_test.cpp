// The meters, and the rules that read them.

#include <doctest/doctest.h>

#include <cmath>

#include "dsp/generators.hpp"
#include "monitor/summary.hpp"
#include "monitor/warnings.hpp"
#include "tests/monitor/snapshots.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using doctest::Approx;
using Messages = std::vector<std::string>;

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

Messages messages(const Snapshot& now, const Snapshot& earlier) {
  Messages result;
  for (const Warning& warning : find_warnings(now, earlier, 6)) result.push_back(warning.message);
  return result;
}

TEST_CASE("an encoder's troubles are put in plain words") {
  const Snapshot earlier = test::healthy(NodeKind::kEncoder);
  Snapshot now = earlier;
  CHECK(messages(now, earlier).empty());

  SUBCASE("dead microphones") {
    now.channels[6].level.rms_db = -85;
    CHECK(messages(now, earlier) == Messages{"microphone 7 is silent"});
    now.channels[1].level.silent_s = now.channels[2].level.silent_s = 3;
    CHECK(messages(now, earlier) == Messages{"microphones 2, 3 and 7 are silent"});
    for (ChannelStats& channel : now.channels) channel.level = {.silent_s = 4};
    CHECK(messages(now, earlier) == Messages{"every microphone is silent"});
  }
  SUBCASE("clipping is news only while its count rises") {
    for (std::size_t i = 0; i < 7; ++i) now.channels[i].level.clipped = 2;
    CHECK(messages(now, earlier) == Messages{"microphones 1, 2, 3, 4, 5 and 2 more are clipping"});
    CHECK(messages(now, now).empty());
  }
  SUBCASE("a poor fit counts when it lasts, and there is sound") {
    now.extraction.fit_db = 2;
    CHECK(messages(now, earlier).empty());
    CHECK(messages(now, now) == Messages{"the room no longer matches the bank"});
    for (ChannelStats& channel : now.channels) channel.level.rms_db = -75;
    CHECK(messages(now, now).empty());
  }
  SUBCASE("sensors") {
    now.streams[0].sources[0].sensor = {.age_s = 4.2, .outside = 1};
    CHECK(messages(now, earlier) ==
          Messages{"no position for 'flute' for 4 s", "'flute' is outside the bank"});
  }
  SUBCASE("overload") {
    now.audio.late_jobs = now.audio.dropouts = 1;
    CHECK(messages(now, earlier) == Messages{"the CPU is overloaded", "the audio has dropouts"});
  }
}

TEST_CASE("a decoder's faults come first, and name their room if there are several") {
  Snapshot earlier = test::healthy(NodeKind::kDecoder);
  Snapshot now = earlier;
  for (ChannelStats& channel : now.channels) channel.level = {.silent_s = 9};
  CHECK(messages(now, earlier).empty());

  now.limiter_db = 4;
  test::receiver(now).state = StreamState::kStalled;
  test::receiver(now).since_packet_s = 3.1;
  CHECK(messages(now, earlier) == Messages{"no packets for 3 s", "the limiter is taking off 4 dB"});
  now.streams.push_back(earlier.streams[0]);
  CHECK(messages(now, earlier).front() == "hall: no packets for 3 s");
}

TEST_CASE("the summary gives the latency budget by stage") {
  CHECK(summary_lines(test::healthy(NodeKind::kEncoder)).back() ==
        "this site's latency 7.5 ms = capture 2.5 + codec 5.0");
}

}  // namespace
}  // namespace roomwire
