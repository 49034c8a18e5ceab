#include <doctest/doctest.h>

#include <cmath>
#include <functional>

#include "monitor/summary.hpp"
#include "monitor/watcher.hpp"
#include "tests/monitor/snapshots.hpp"

namespace roomwire {
namespace {

using Messages = std::vector<std::string>;

Messages messages(const Snapshot& now, const Snapshot& earlier) {
  Messages result;
  for (const Warning& warning : find_warnings(now, earlier)) result.push_back(warning.message);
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
  SUBCASE("sensors") {
    now.streams[0].sources[0].sensor = {.age_s = 4.2, .outside = 1};
    CHECK(messages(now, earlier) ==
          Messages{"no position for 'flute' for 4 s", "'flute' is outside the measured area"});
    now.streams[0].sources[0].sensor = {.age_s = 60, .may_rest = true, .clipped = 1};
    CHECK(messages(now, earlier) == Messages{"an axis of 'flute' stands at OpenTrack's limit"});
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

bool has_fault(const Snapshot& now) {
  return std::ranges::any_of(find_warnings(now, now), &Warning::fault);
}

TEST_CASE("a device that carries nothing is a fault, and what it has lost is told") {
  const Snapshot earlier = test::healthy(NodeKind::kDecoder);
  Snapshot now = earlier;
  now.audio.dropouts = 1;
  now.audio.lost_seconds = 0.3;
  now.audio.unconnected = 1;
  CHECK(messages(now, earlier) == Messages{"1 JACK port is connected to nothing",
                                           "the audio has dropouts (xruns): 300 ms lost"});
  CHECK_FALSE(has_fault(now));
  now.audio.unconnected = 8;
  CHECK(has_fault(now));
  now.audio.running = false;
  now.audio.obstacle = "its card has gone";
  CHECK(messages(now, earlier) ==
        Messages{"the audio device 'desk' has stopped: its card has gone"});
}

TEST_CASE("heavy loss is told even while FEC hides it, and so is congestion") {
  Snapshot now = test::healthy(NodeKind::kDuplex);
  test::receiver(now).loss = 0.01;
  CHECK(messages(now, now).empty());
  test::receiver(now).loss = 0.12;
  test::sender(now).congested = true;
  test::sender(now).budget_kbps = 300;
  CHECK(messages(now, now) ==
        Messages{"sending: the link is congested, so the stream is held to 300 kb/s",
                 "oslo: 12% of the packets are lost, and FEC is making up for them"});
}

TEST_CASE("a site is told where its own stream comes back from") {
  Snapshot now = test::healthy(NodeKind::kDuplex);
  test::sender(now).comes_back_from = "192.0.2.7:9000";
  CHECK(messages(now, now) ==
        Messages{"sending: this site's own stream comes back from 192.0.2.7:9000"});
}

TEST_CASE("an encoder is not healthy while every decoder refuses its stream") {
  Snapshot now = test::healthy(NodeKind::kEncoder);
  test::sender(now).listeners = {{.refusal = "another bank"}};
  CHECK(has_fault(now));
  CHECK(find_warnings(now, now).at(0).remedy == "It says: another bank");
  test::sender(now).listeners.emplace_back();
  CHECK_FALSE(has_fault(now));
  CHECK(messages(now, now) == Messages{"a far site refuses the stream"});
}

TEST_CASE("each site shows the other's warnings once, and does not send them back") {
  Snapshot there = test::healthy(NodeKind::kDuplex);
  there.channels[2].level.silent_s = 5;
  there.recording.emplace();
  const SiteStatus told = site_status(there, find_warnings(there, there));
  CHECK(told == SiteStatus{"sending and playing, and recording", {"microphone 3 is silent"}});

  Snapshot here = test::healthy(NodeKind::kDuplex);
  test::sender(here).listeners = {{.site = told}};
  CHECK(messages(here, here) == Messages{"at the far site: microphone 3 is silent"});
  test::receiver(here).site = told;
  test::sender(here).listeners[0].site->warnings = {"an older warning"};
  CHECK(messages(here, here) == Messages{"at 'oslo': microphone 3 is silent"});
  CHECK(site_status(here, find_warnings(here, here)).warnings.empty());
}

TEST_CASE("a decoder says that it lacks the encoder's responses, once that has lasted") {
  const Snapshot earlier = test::healthy(NodeKind::kDecoder);
  Snapshot now = earlier;
  test::receiver(now).response_version = 3;
  test::receiver(now).playing = ResponseId{2};
  CHECK(messages(now, earlier).empty());
  CHECK(messages(now, now) == Messages{"playing with older responses until version 3 has arrived"});
  test::receiver(now).playing = ResponseId{3};
  CHECK(messages(now, now).empty());
}

TEST_CASE("what spoils echo cancellation is named") {
  const Snapshot earlier = test::healthy(NodeKind::kDuplex);
  Snapshot now = earlier;
  now.channels[1].level.clipped = now.loudspeakers[0].level.clipped = 1;
  now.echo = {.paths = {.check_is_stale = true,
                        .clock_drift_ppm = -40,
                        .clipping_microphones = {1},
                        .distorting_loudspeakers = {0, 3}},
              .guard = {.reduction_db = 6, .trips = 1},
              .sound_check = SoundCheckReport{.dead_loudspeakers = {2}}};
  const std::string clocks =
      "the microphones and the loudspeakers are on different clocks (40 ppm apart), so "
      "little echo can be cancelled";
  CHECK(messages(now, earlier) ==
        Messages{"the loop through both rooms rang, so the loudspeakers are turned down 6 dB",
                 clocks, "the sound check no longer fits the room, so less echo is cancelled",
                 "microphone 2 is clipping, and clipped echo cannot be cancelled",
                 "loudspeakers 1 and 4 are distorting, and distortion cannot be cancelled",
                 "loudspeaker 3 is dead, by the last sound check", "loudspeaker 1 is clipping"});
}

/// A watcher on a simulated clock.
struct Performance {
  /// Whether the mismatch warning is raised at any time in so many seconds.
  bool warns(double seconds, const std::function<double(double)>& level_db) {
    bool warned = false;
    for (const double end = now_s + seconds; now_s < end; now_s += 0.1) {
      for (ChannelStats& channel : node.channels) channel.level.rms_db = level_db(now_s);
      status = watcher.observe(node, now_s);
      warned = warned || std::ranges::count(status.warnings, "bank_mismatch", &Warning::kind) > 0;
    }
    return warned;
  }
  static double music(double time_s) { return -45 + 4 * std::sin(3 * time_s); }
  static double hum(double time_s) { return -48 + 0.1 * std::sin(7 * time_s); }

  Snapshot node = test::healthy(NodeKind::kEncoder);
  Watcher watcher{{}, {.status_interval_s = 0}};
  Status status;
  double now_s = 0;
};

TEST_CASE_FIXTURE(Performance, "a mismatch is told only if it lasts, and the far room hears it") {
  node.extraction.fit_db = 1;
  test::sender(node).coding.field_snr_db = 20;
  CHECK_FALSE(warns(30, music));
  SUBCASE("the ambience cannot make up for it") {
    test::sender(node).coding.field_snr_db = 3;
  }
  SUBCASE("there is no ambience") {
    node.streams[0].ambience.reset();
  }
  SUBCASE("the ambience is muted") {
    node.streams[0].ambience = Level{.silent_s = 1};
  }
  SUBCASE("a decoder cannot play it") {
    test::sender(node).listeners = {{.sources_only = true}};
  }
  CHECK_FALSE(warns(3, music));
  CHECK(warns(2, music));
}

TEST_CASE_FIXTURE(Performance, "hum in a rest is no mismatch, nor a point in the fit's history") {
  CHECK_FALSE(warns(30, music));
  node.extraction.fit_db = test::sender(node).coding.field_snr_db = 0;
  CHECK_FALSE(warns(10, [](double) { return -80; }));
  CHECK_FALSE(warns(60, hum));
  REQUIRE(status.field_hour.size() == 3);
  CHECK(status.field_hour.front().fit_db == 30);
  CHECK_FALSE(status.field_hour.back().fit_db);
  CHECK(warns(5, [](double) { return -20; }));
}

TEST_CASE("the summary gives the latency budget by stage, and both sides of a duplex node") {
  CHECK(summary_lines(test::healthy(NodeKind::kEncoder)).back() ==
        "this site's latency 7.5 ms = capture 2.5 + codec 5.0");
  const Snapshot node = test::healthy(NodeKind::kDuplex);
  CHECK(summary_lines(node).front().starts_with("8 microphones and 4 loudspeakers on 'desk'"));
  CHECK(status_line(node, node.streams[0])
            .find("fit 30 dB, field SNR 28 dB, learner settled (version 2)") != std::string::npos);
  CHECK(status_line(node, node.streams[1]).find("echo removed 41 dB") != std::string::npos);
}

}  // namespace
}  // namespace roomwire
