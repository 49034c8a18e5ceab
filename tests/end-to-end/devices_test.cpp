#include <doctest/doctest.h>

#include <atomic>

#include "room-tool/comparison.hpp"
#include "tests/end-to-end/stage.hpp"
#include "tests/support/jack.hpp"

namespace roomwire::test {
namespace {

/// The JACK device "room". For each take it plays the microphones, and records the loudspeakers.
class Room {
 public:
  explicit Room(Signal microphones)
      : microphones_(std::move(microphones)),
        recording_(kMicrophones, microphones_.frames()),
        frame_(recording_.frames()),
        client_("room", kMicrophones, kMicrophones,
                [this](ConstView heard, View played, std::size_t /*frame*/) {
                  const std::size_t frame = frame_;
                  const std::size_t count = std::min(heard.frames(), recording_.frames() - frame);
                  if (count == 0) return;
                  copy(microphones_.slice(frame, count), played);
                  copy(heard.slice(0, count), recording_.slice(frame, count));
                  frame_ += count;
                }) {}

  /// `midway` is called while the sound flows.
  Comparison take(const std::function<void()>& midway) {
    frame_ = 0;
    REQUIRE(eventually([&] { return frame_ > recording_.frames() * 2 / 5; }));
    midway();
    REQUIRE(eventually([&] { return frame_ == recording_.frames(); }));
    return compare_recording(microphones_.slice(0, recording_.frames() * 3 / 4), recording_, kRate);
  }

 private:
  Signal microphones_;
  Signal recording_;
  std::atomic<std::size_t> frame_;
  JackClient client_;
};

TEST_CASE("through JACK devices the loudspeakers get the microphones' field, as late as reported") {
  constexpr double kExactDb = 45;
  constexpr int kMostTakes = 30;
  std::size_t period = 128;
  SUBCASE("in periods of one block") {}
  SUBCASE("in periods of four blocks") {
    period = 512;
  }
  const Stage stage;
  stage.perform(2, 2);
  const JackServer server({.period = period});
  Room room(stage.sound("mics.wav"));
  const std::string address = loopback(free_port());
  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--device", "room", "--to", address,
                              "--codec", "float"});
  RunningNode decoder(stage, {"decoder-node", "room.yaml", "--device", "room", "--listen", address,
                              "--set", "network.buffer.fixed_ms=160"});
  REQUIRE(decoder.reaches("playing"));

  // The dummy server loses time at each dropout, which the decoder rightly follows as drift for a
  // while. So a dropout earns further takes, but never a lower demand.
  const auto disturbed = [&] {
    return encoder.figure("/audio/dropouts") + decoder.figure("/audio/dropouts") > 0;
  };
  Comparison result;
  double error_ms = 0;
  const double period_ms = 1000 * static_cast<double>(period) / kRate;
  for (int take = 0; take == 0 || (take < kMostTakes && disturbed()); ++take) {
    double reported_ms = 0;
    result = room.take([&] { reported_ms = decoder.figure("/streams/0/latency_ms"); });
    error_ms = std::abs(1000 * result.delay / kRate - reported_ms);
    if (result.median_snr_db > kExactDb && error_ms < period_ms) break;
  }
  CHECK(encoder.stop(SIGINT) == 0);
  CHECK(decoder.stop(SIGTERM) == 0);

  INFO(encoder.output(), decoder.output());
  CHECK(result.median_snr_db > kExactDb);
  CHECK(error_ms < period_ms);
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

TEST_CASE("a node waits for a device that is not there yet, though a check does not") {
  const Stage stage;
  JackServer server({.channels = kMicrophones});
  server.stop();
  const std::uint16_t port = free_port();
  Arguments command{"decoder-node", "room.yaml",           "--device", "system (JACK)",
                    "--listen",     loopback(free_port()), "--stats",  loopback(port)};
  Process decoder(command, stage.path());
  CHECK(decoder.prints("waiting for the device: no output device is called"));
  CHECK(eventually([&] { return http_get(port, "/healthz").status == 503; }));
  command.emplace_back("--check");
  CHECK(run(command, stage.path()).status == 2);

  server.start();
  CHECK(decoder.prints("is there now"));
  CHECK(eventually([&] { return run({"jack_lsp", "-c", "playback_6"}).says("decoder-node:"); }));
  CHECK(decoder.stop() == 0);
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
