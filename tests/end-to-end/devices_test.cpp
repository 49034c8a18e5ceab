#include <doctest/doctest.h>

#include <atomic>

#include "room-tool/comparison.hpp"
#include "tests/end-to-end/stage.hpp"
#include "tests/support/jack.hpp"

namespace roomwire::test {
namespace {

/// The JACK device "room": once begun, it plays the microphones and records the loudspeakers.
class Room {
 public:
  explicit Room(Signal microphones)
      : microphones_(std::move(microphones)),
        recording_(kMicrophones, microphones_.frames()),
        client_("room", kMicrophones, kMicrophones,
                [this](ConstView heard, View played, std::size_t /*frame*/) {
                  if (!begun_ || frame_ + heard.frames() > recording_.frames()) return;
                  copy(microphones_.slice(frame_, played.frames()), played);
                  copy(heard, recording_.slice(frame_, heard.frames()));
                  frame_ += heard.frames();
                }) {}

  void begin() { begun_ = true; }
  bool has_played(double share) const {
    return static_cast<double>(frame_) > share * static_cast<double>(recording_.frames());
  }
  Comparison compare() const {
    return compare_recording(microphones_.slice(0, frame_ * 3 / 4), recording_.slice(0, frame_),
                             kRate);
  }

 private:
  Signal microphones_;
  Signal recording_;
  std::atomic<bool> begun_ = false;
  std::atomic<std::size_t> frame_ = 0;
  JackClient client_;
};

TEST_CASE("through JACK devices the loudspeakers get the microphones' field, as late as reported") {
  std::size_t period = 128;
  SUBCASE("in periods of one block") {}
  SUBCASE("in periods of four blocks") {
    period = 512;
  }
  const Stage stage;
  stage.perform(2, 3);
  const JackServer server({.period = period});
  Room room(stage.sound("mics.wav"));
  const std::string address = loopback(free_port());
  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--device", "room", "--to", address,
                              "--codec", "float"});
  RunningNode decoder(stage, {"decoder-node", "room.yaml", "--device", "room", "--listen", address,
                              "--set", "network.buffer.fixed_ms=160"});
  REQUIRE(decoder.reaches("playing"));
  room.begin();
  REQUIRE(eventually([&] { return room.has_played(0.4); }));
  const double reported_ms = decoder.figure("/streams/0/latency_ms");
  REQUIRE(eventually([&] { return room.has_played(0.99); }));
  // The dummy server loses time at each dropout, which the decoder rightly follows as drift.
  const bool steady = decoder.figure("/audio/dropouts") == 0;
  CHECK(encoder.stop(SIGINT) == 0);
  CHECK(decoder.stop(SIGTERM) == 0);

  INFO(encoder.output(), decoder.output());
  const Comparison result = room.compare();
  CHECK(result.median_snr_db > (steady ? 45 : 10));
  CHECK(std::abs(1000 * result.delay / kRate - reported_ms) <
        (steady ? 1 : 4) * 1000 * static_cast<double>(period) / kRate);
  for (const char* noise : {"ALSA", "Jack", "Expression"}) {
    CHECK((encoder.output() + decoder.output()).find(noise) == std::string::npos);
  }
}

TEST_CASE("both nodes name a JACK server that stops, and carry on when it is back") {
  const Stage stage;
  JackServer server({.channels = kMicrophones});
  const std::string address = loopback(free_port());
  RunningNode decoder(stage, {"decoder-node", "room.yaml", "--listen", address});
  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--to", address});
  REQUIRE(decoder.reaches("playing"));

  server.stop();
  for (RunningNode* node : {&encoder, &decoder}) {
    CHECK(node->prints("system (JACK)' has stalled or was unplugged"));
    CHECK(eventually([&] { return http_get(node->stats_port(), "/healthz").status == 503; }));
  }
  const double frames = decoder.figure("/streams/0/link/frames");
  server.start();
  CHECK(encoder.prints("is back"));
  CHECK(decoder.prints("is back"));
  CHECK(eventually([&] { return decoder.figure("/streams/0/link/frames") > frames + 400; }));
  CHECK(decoder.reaches("playing"));

  server.process().signal(SIGSTOP);
  encoder.signal(SIGTERM);
  CHECK(decoder.stop() == 0);
  CHECK(encoder.wait() == 0);
}

TEST_CASE("devices are listed, and one that lacks the channels or the rate is refused") {
  const Stage stage;
  const JackServer server({.channels = 4, .sample_rate = 44100});
  CHECK(run({"decoder-node", "--list-devices"}).says("  4    4   44100  system (JACK)"));
  const Outcome narrow =
      run({"encoder-node", "room.yaml", "--check", "--device", "system"}, stage.path());
  CHECK(narrow.status == 2);
  CHECK(narrow.says("has 4 input channels, but 6 are needed"));
  const Outcome slow = run({"decoder-node", "room.yaml", "--check", "--device", "system", "--set",
                            "loudspeakers.layout=stereo"},
                           stage.path());
  CHECK(slow.status == 2);
  CHECK(slow.says("sample rate of 48000 Hz"));
}

}  // namespace
}  // namespace roomwire::test
