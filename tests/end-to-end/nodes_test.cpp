#include <doctest/doctest.h>
#include <fmt/core.h>

#include "config/settings.hpp"
#include "decoder-node/decoder.hpp"
#include "dsp/fractional_delay.hpp"
#include "dsp/generators.hpp"
#include "encoder-node/encoder.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "room-tool/comparison.hpp"
#include "tests/end-to-end/stage.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

constexpr std::string_view kWalk = "t,x,y\n0,7,2.6\n2,7,3.4\n";

std::string sensor_room(std::uint16_t port, std::string_view more = "") {
  return small_room(fmt::format("sources: [{{name: walker, position: [7, 3], sensor: {{listen: "
                                "'{}', offset: [7, 3]{}}}}}]\n",
                                loopback(port), more),
                    true);
}

double started_at(const RunningNode& node) {
  constexpr std::string_view kMark = "Unix time ";
  return std::stod(node.output().substr(node.output().find(kMark) + kMark.size()));
}

bool comes_to(const RunningNode& node, const std::string& pointer, double value,
              double tolerance = 1e-4) {
  return eventually([&] { return std::abs(node.figure(pointer) - value) <= tolerance; });
}

TEST_CASE(
    "a walk is carried from file to file, as late as reported, and replays from either take") {
  const Stage stage(
      small_room("motion: {rate_hz: 60}\nsources: [{name: walker, track: walk.csv}]\n", true));
  stage.write("walk.csv", kWalk);
  stage.perform(1, 2);
  stage.write("sent.wav", "an earlier take");
  stage.write("far.yaml", small_room("sources: [{name: other, position: [7, 3]}]\n", true));
  const std::string address = loopback(free_port());
  RunningNode decoder(
      stage, {"decoder-node", "room.yaml", "--listen", address, "--output", "feeds.wav", "--once",
              "--record", "heard.wav", "--set", kDeepBuffer});
  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--to", address, "--input", "mics.wav",
                              "--codec", "float", "--record", "sent.wav"});
  REQUIRE(decoder.reaches("playing"));
  REQUIRE(eventually([&] { return decoder.figure("/streams/0/link/frames") > 200; }));
  const double reported_ms = decoder.figure("/streams/0/latency_ms");
  CHECK(encoder.wait() == 0);
  CHECK(decoder.wait() == 0);

  INFO(encoder.output(), decoder.output());
  const Signal microphones = stage.sound("mics.wav");
  const Comparison live = compare_recording(microphones, stage.sound("feeds.wav"), kRate);
  const double measured_ms =
      1000 * (started_at(decoder) + live.delay / kRate - started_at(encoder));
  CHECK(live.median_snr_db > 20);
  CHECK(std::abs(measured_ms - reported_ms) < 1);

  CHECK(contents(stage / "sent.wav") == "an earlier take");
  stage.tool({"render", "far.yaml", "sent-2.wav", "replay.wav"});
  CHECK(snr_db(microphones, stage.sound("replay.wav")) > 20);
  stage.tool({"render", "far.yaml", "heard.wav", "replay.wav"});
  CHECK(compare_recording(microphones, stage.sound("replay.wav"), kRate).median_snr_db > 20);
}

TEST_CASE("oscsend and play-track move a running node's source, at both sites") {
  const std::uint16_t port = free_port();
  const Stage stage(sensor_room(port));
  write_sound(stage / "mics.wav", white_noise(kMicrophones, 4800, 1, 0.01F), kRate);
  // The decoder's file has other sources, and so it must follow the stream's.
  stage.write("far.yaml",
              small_room("sources: [{position: [7, 2.5]}, {position: [7, 3.5]}]\n", true));
  const std::string address = loopback(free_port());
  RunningNode encoder(
      stage, {"encoder-node", "room.yaml", "--to", address, "--input", "mics.wav", "--loop"});
  RunningNode decoder(stage,
                      {"decoder-node", "far.yaml", "--listen", address, "--output", "/dev/null"});
  const std::string walker = "/streams/0/sources/0/";
  const auto send = [&](const std::string& right, const std::string& forward) {
    REQUIRE(
        run({"oscsend", "127.0.0.1", std::to_string(port), "/adm/obj/1/xy", "ff", right, forward})
            .status == 0);
  };

  send("-0.25", "0");
  CHECK(comes_to(encoder, walker + "y_m", 3.25));
  CHECK(comes_to(decoder, walker + "y_m", 3.25));
  // An ADM-OSC sender need not repeat a position that has not changed.
  CHECK(eventually([&] { return encoder.figure(walker + "sensor/age_s") > 2.5; }));
  CHECK(http_get(encoder.stats_port(), "/stats").body.find("no position for 'walker' for") ==
        std::string::npos);

  send("0", "1");
  CHECK(comes_to(encoder, walker + "sensor/outside", 1));
  send("nan", "0");
  send_datagram(port, "not OSC");
  CHECK(comes_to(encoder, walker + "sensor/invalid", 2));

  stage.write("walk.csv", "t,x,y\n0,7,2.9\n0.6,7,2.6\n");
  stage.tool({"play-track", "room.yaml", "walk.csv"});
  CHECK(comes_to(decoder, walker + "y_m", 2.6));
  CHECK(comes_to(decoder, walker + "x_m", 7));
}

TEST_CASE("a sensor ignores senders that are not allowed") {
  const std::uint16_t port = free_port();
  const Stage stage(sensor_room(port, ", allow: [127.0.0.2/31, '::1']"));
  write_sound(stage / "mics.wav", white_noise(kMicrophones, 4800, 1, 0.01F), kRate);
  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--to", loopback(free_port()), "--input",
                              "mics.wav", "--loop"});
  run({"oscsend", "127.0.0.1", std::to_string(port), "/adm/obj/1/x", "f", "0.25"});
  CHECK(comes_to(encoder, "/streams/0/sources/0/sensor/forbidden", 1));
  CHECK(encoder.figure("/streams/0/sources/0/sensor/readings") == 0);
}

TEST_CASE("SIGHUP takes new gains and mutes, and a bad file changes nothing") {
  const Stage stage;
  stage.perform(2, 2);
  const std::string address = loopback(free_port());
  RunningNode decoder(stage, {"decoder-node", "room.yaml", "--listen", address, "--output",
                              "feeds.wav", "--set", kDeepBuffer});
  RunningNode encoder(
      stage, {"encoder-node", "room.yaml", "--to", address, "--input", "mics.wav", "--loop"});
  const std::string left = "/streams/0/sources/0/rms_db";
  const std::string right = "/streams/0/sources/1/rms_db";
  REQUIRE(eventually([&] {
    return encoder.figure("/uptime_s") > 1 &&
           std::abs(decoder.figure(left) - encoder.figure(left)) < 1;
  }));
  const double level = encoder.figure(left);

  stage.write(
      "room.yaml",
      small_room("sources: [{name: left, position: [7, 4.1], gain_db: -12, send_gain_db: -8},"
                 " {name: right, position: [6.8, 1.9], mute: true}]\n"));
  encoder.signal(SIGHUP);
  CHECK(comes_to(decoder, left, level - 8, 1.5));
  CHECK(eventually([&] { return decoder.figure(right) < level - 20; }));
  decoder.signal(SIGHUP);
  CHECK(comes_to(decoder, left, level - 20, 1.5));

  stage.write("room.yaml", small_room() + "loudspeaker: {}\n");
  decoder.signal(SIGHUP);
  CHECK(decoder.prints("the old settings stay"));
  CHECK(decoder.figure("/streams/0/sources/1/muted") == 1);
  CHECK(decoder.figure("/streams/0/link/streams") == 1);
  CHECK(decoder.stop(SIGINT) == 0);
  CHECK(energy(stage.sound("feeds.wav")) > 0);
}

TEST_CASE(
    "one decoder mixes two rooms, each at its own gain, and refuses a walker of another bank") {
  const Stage stage;
  stage.perform(2, 2);
  std::filesystem::rename(stage / "mics.wav", stage / "first.wav");
  stage.write("second.yaml", small_room("sources: [{position: [1.5, 5]}]\n"));
  stage.perform(1, 2, "second.yaml");
  stage.write("walk.csv", kWalk);
  stage.write("third.yaml",
              small_room("motion: {rate_hz: 60}\nsources: [{track: walk.csv}]\n", true));
  const std::string first = loopback(free_port());
  const std::string second = loopback(free_port());
  stage.write("site.yaml",
              fmt::format("far_rooms:\n- {{room: room.yaml, listen: '{}', mute: true}}\n"
                          "- {{room: second.yaml, listen: '{}', gain_db: -6.0206}}\n",
                          first, second));
  RunningNode decoder(stage, {"decoder-node", "site.yaml", "--output", "feeds.wav", "--once",
                              "--set", kDeepBuffer});
  {
    RunningNode stranger(
        stage, {"encoder-node", "third.yaml", "--to", second, "--input", "first.wav", "--loop"});
    CHECK(decoder.reaches("refused", 1));
    CHECK(decoder.prints("another bank"));
  }
  RunningNode one(stage,
                  {"encoder-node", "room.yaml", "--to", first, "--input", "first.wav", "--loop"});
  CHECK(decoder.reaches("playing", 0));
  RunningNode two(stage, {"encoder-node", "second.yaml", "--to", second, "--input", "mics.wav",
                          "--codec", "float"});
  CHECK(decoder.reaches("ended", 1));
  CHECK(one.stop() == 0);
  CHECK(decoder.wait() == 0);
  const Signal microphones = stage.sound("mics.wav");
  Signal halved(kMicrophones, microphones.frames());
  add(microphones, halved, 0.5F);
  CHECK(compare_recording(halved, stage.sound("feeds.wav"), kRate).median_snr_db > 25);
}

TEST_CASE("a full disk or a crash leaves a take that replays, and a full disk stops no sound") {
  const Stage stage(
      small_room("motion: {rate_hz: 60}\nsources: [{name: walker, track: walk.csv}]\n", true));
  stage.write("walk.csv", kWalk);
  stage.perform(1, 2);
  const Arguments command{"encoder-node", "room.yaml", "--to",   loopback(free_port()),
                          "--input",      "mics.wav",  "--loop", "--record",
                          "take.wav"};
  RunningNode crashing(stage, command);
  REQUIRE(eventually([&] { return crashing.figure("/recording/duration_s") > 0.8; }));
  crashing.stop(SIGKILL);

  RunningNode cramped(stage, command);
  // The ambience is the largest of the take's files.
  const auto limit = kMicrophones * (std::filesystem::file_size(stage / "take-2.wav") + 250'001);
  REQUIRE(run({"prlimit", "--pid", std::to_string(cramped.id()), fmt::format("--fsize={}", limit)})
              .status == 0);
  CHECK(cramped.prints("the recording has stopped"));
  CHECK(eventually([&] { return cramped.figure("/desk/buttons/record/failed") == 1; }));
  CHECK(cramped.figure("/desk/buttons/record/on") == 0);
  const double packets = cramped.figure("/streams/0/link/packets");
  CHECK(eventually([&] { return cramped.figure("/streams/0/link/packets") > packets + 100; }));
  CHECK(cramped.stop() == 0);

  for (const std::string take : {"take.wav", "take-2.wav"}) {
    stage.tool({"render", "room.yaml", take, "replay.wav"});
    CHECK(snr_db(stage.sound("mics.wav").slice(0, 36000), stage.sound("replay.wav")) > 20);
  }
}

TEST_CASE("a signal ends a long start, and leaves no file") {
  const Stage stage(
      replaced(replaced(small_room("sources: [{sensor: {}}]\n", true), "order: 2", "order: 60"),
               "count: 41", "count: 2001"));
  write_sound(stage / "mics.wav", white_noise(kMicrophones, 4800, 1, 0.01F), kRate);
  Process encoder({"encoder-node", "room.yaml", "--to", loopback(free_port()), "--input",
                   "mics.wav", "--record", "take.wav", "--log-level", "debug"},
                  stage.path());
  REQUIRE_MESSAGE(encoder.prints("preparing"), encoder.output());
  CHECK(encoder.stop(SIGINT) == 0);
  CHECK(encoder.output().find("audio started") == std::string::npos);
  CHECK_FALSE(std::filesystem::exists(stage / "take.wav"));
}

TEST_CASE("--check writes nothing, and a bad set-up gets one message and exit status 2") {
  const Stage stage;
  const std::string address = loopback(free_port());
  write_sound(stage / "mics.wav", white_noise(kMicrophones, 4800, 1), kRate);
  write_sound(stage / "stereo.wav", white_noise(2, 4800, 1), kRate);
  Signal faulty(kMicrophones, 48000);
  write_sound(stage / "zeros.wav", faulty, kRate);
  faulty[2].back() = std::numeric_limits<float>::quiet_NaN();
  write_sound(stage / "nan.wav", faulty, kRate);
  stage.write("cut.wav", contents(stage / "mics.wav").substr(0, 9000));
  stage.write("open.yaml", small_room("sources: [{sensor: {listen: '0.0.0.0:4001'}}]\n", true));
  const Outcome fine =
      run({"decoder-node", "room.yaml", "--check", "--listen", address, "--output", "out.wav"},
          stage.path());
  CHECK(fine.status == 0);
  CHECK(fine.says("latency"));
  CHECK(run({"encoder-node", "room.yaml", "--check"}, stage.path()).status == 0);

  const std::vector<std::pair<Arguments, std::string>> mistakes = {
      {{"encoder-node"}, "give a room file"},
      {{"encoder-node", "room.yaml", "--input", "mics.wav"}, "--to"},
      {{"encoder-node", "room.yaml", "--to", address, "--input", "none.wav"}, "none.wav"},
      {{"encoder-node", "room.yaml", "--to", address, "--input", "cut.wav"}, "truncated"},
      {{"encoder-node", "room.yaml", "--to", address, "--input", "zeros.wav"}, "is silent"},
      {{"encoder-node", "room.yaml", "--check", "--input", "nan.wav"}, "nan.wav"},
      {{"room-tool", "extract", "room.yaml", "zeros.wav", "out.wav"}, "is silent"},
      {{"room-tool", "extract", "room.yaml", "nan.wav", "out.wav"}, "nan.wav"},
      {{"room-tool", "extract", "room.yaml", "stereo.wav", "out.wav"}, "6 microphones"},
      {{"room-tool", "extract", "room.yaml", "mics.wav", "mics.wav"}, "mics.wav"},
      {{"encoder-node", "room.yaml", "--to", address, "--input", "stereo.wav"},
       "has 2 channels, but 6"},
      {{"encoder-node", "room.yaml", "--to", address, "--input", "mics.wav", "--device", "x"},
       "not both"},
      {{"encoder-node", "room.yaml", "--to", address, "--device", "no such card", "--check"},
       "no input device is called"},
      {{"encoder-node", "room.yaml", "--check", "--block", "100"}, "power of two"},
      {{"encoder-node", "open.yaml", "--check"}, "needs 'allow'"},
      {{"decoder-node", "room.yaml", "--check", "--listen", "0.0.0.0:5004"}, "--insecure"},
      {{"decoder-node", "room.yaml", "--listen", address, "--output", "room.yaml"}, "room.yaml"},
      {{"decoder-node", "room.yaml", "--listen", address, "--output", "out.wav", "--set",
        "audio.output.channels=[1,2]"},
       "lists 2 channels"},
      {{"decoder-node", "room.yaml", "--listen", address, "--output", "out.wav", "--record",
        "room.yaml/take.wav"},
       "take.wav"}};
  for (const auto& [command, message] : mistakes) {
    const Outcome outcome = run(command, stage.path());
    INFO(command.back(), ": ", outcome.output);
    CHECK(outcome.status == 2);
    CHECK(outcome.says(message));
  }
  CHECK_FALSE(std::filesystem::exists(stage / "out.wav"));
  CHECK(contents(stage / "room.yaml") == small_room());
}

TEST_CASE("compare finds a delay that is no whole number of samples, and fits no gain") {
  const Stage stage;
  stage.tool({"synth", "dry.wav", "--seconds", "2"});
  const Signal dry = stage.sound("dry.wav");
  Signal late(2, dry.frames() + 2000);
  for (std::size_t channel = 0; channel < 2; ++channel) {
    for (std::size_t frame = 0; frame < late.frames(); ++frame) {
      late[channel][frame] = 0.9F * sample_at(dry[channel], static_cast<double>(frame) - 1200.25);
    }
  }
  write_sound(stage / "late.wav", late, kRate);
  const Outcome outcome = run({"room-tool", "compare", "dry.wav", "late.wav"}, stage.path());
  CHECK(outcome.output ==
        "SNR 20.0 dB (20.0 dB in the median tenth of a second), delay 25.005 ms\n"
        "It sounds slightly rough: the audible error is 0.90 dB\n");
}

TEST_CASE("neither pipeline allocates on the audio thread") {
  const std::uint16_t port = free_port();
  const Stage stage(sensor_room(port));
  const std::string address = loopback(free_port());
  const Settings settings =
      load_settings({.room = stage / "room.yaml",
                     .assignments = {"network.to=" + address, "network.listen=" + address,
                                     "recording.file=" + (stage / "take.wav").string()}});
  const DeviceLatency latency;
  Desk desk;
  const PipelineContext context{
      settings, [](const AudioLayout&) { return Driver::Info{.pace = {.deadline = true}}; },
      latency, desk};
  const auto decoder = make_decoder(context, false);
  const auto encoder = make_encoder(context);
  decoder->connect(settings);
  encoder->connect(settings);
  stage.write("walk.csv", kWalk);
  const Process tracker({"room-tool", "play-track", "room.yaml", "walk.csv", "--loop"},
                        stage.path());

  REQUIRE(
      eventually([&] { return encoder->snapshot().streams[0].sources[0].sensor->readings > 0; }));
  const Signal microphones = white_noise(kMicrophones, 128, 1, 4);
  Signal feeds(kMicrophones, 128);
  std::size_t allocations = 0;
  std::size_t audible_blocks = 0;
  const auto start = std::chrono::steady_clock::now();
  for (auto time = start; audible_blocks < 600 && time < start + kPatience;
       time += std::chrono::nanoseconds(2'666'667)) {
    std::this_thread::sleep_until(time);
    allocations += allocations_in([&] {
      encoder->process(microphones, {}, time);
      decoder->process({}, feeds, time);
    });
    if (energy(feeds) > 1) ++audible_blocks;
  }
  CHECK(audible_blocks == 600);
  CHECK(allocations == 0);
}

}  // namespace
}  // namespace roomwire::test
