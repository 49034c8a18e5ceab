#include <doctest/doctest.h>
#include <fmt/core.h>

#include <future>
#include <thread>

#include "decoder-node/decoder.hpp"
#include "dsp/generators.hpp"
#include "encoder-node/encoder.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "room-tool/comparison.hpp"
#include "tests/end-to-end/stage.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kBlock = 128;

TEST_CASE("a decoder with only a key plays a changed room, and its take replays with no bank") {
  const Stage stage;
  stage.write("real.yaml", replaced(small_room(), "[7, 4.1]", "[7.05, 4.15]"));
  stage.perform(2, 4, "real.yaml");
  stage.tool({"keygen", "link.key"});
  const std::string address = loopback(free_port());
  const std::uint16_t page = free_port();
  Process decoder(
      {"decoder-node", "--listen", address, "--key", "link.key", "--output", "feeds.wav", "--once",
       "--record", "heard.wav", "--set", kDeepBuffer, "--stats", loopback(page)},
      stage.path());
  REQUIRE(eventually(
      [&] { return http_get(page, "/stats").body.find("waiting") != std::string::npos; }));

  RunningNode encoder(stage, {"encoder-node", "room.yaml", "--to", address, "--key", "link.key",
                              "--input", "mics.wav", "--loop"});
  CHECK_MESSAGE(encoder.prints("learned responses, version 1"), encoder.output());
  const double learned_at = encoder.figure("/uptime_s");
  CHECK(eventually([&] { return encoder.figure("/uptime_s") > std::max(learned_at + 2, 9.5); }));
  CHECK(encoder.stop() == 0);
  REQUIRE_MESSAGE(decoder.wait() == 0, decoder.output());

  const Signal feeds = stage.sound("feeds.wav");
  const Signal microphones = stage.sound("mics.wav");
  const std::size_t pass = microphones.frames();
  const std::size_t slack = 24000;
  // One pass alone: where the delay drifts, part of a second one could correlate better.
  const std::size_t last = ((feeds.frames() - slack) / pass - 1) * pass;
  CHECK(compare_recording(microphones, feeds.slice(last, pass + slack), kRate).median_snr_db > 15);
  stage.write("bare.yaml", "loudspeakers: {layout: mirror}\n");
  stage.tool({"render", "bare.yaml", "heard.wav", "replay.wav"});
  CHECK(compare_recording(stage.sound("replay.wav").slice(pass, pass + slack), feeds, kRate)
            .median_snr_db > 60);

  stage.tool({"learned", "room.yaml", "--save", "kept"});
  CHECK(std::filesystem::exists(stage / "kept/positions.csv"));
  CHECK(run({"room-tool", "learned", "room.yaml", "--save", "kept"}, stage.path())
            .says("never overwritten"));
  stage.tool({"learned", "room.yaml", "--reset"});
  CHECK(run({"room-tool", "learned", "room.yaml"}, stage.path()).says("Nothing has been learned"));
}

TEST_CASE("a decoder with no bank says that moving sources need one") {
  const Stage stage(small_room("motion: {rate_hz: 60}\nsources: [{track: walk.csv}]\n", true));
  stage.write("walk.csv", "t,x,y\n0,7,2.6\n2,7,3.4\n");
  write_sound(stage / "mics.wav", white_noise(kMicrophones, 4800, 1, 0.01F), kRate);
  const std::string address = loopback(free_port());
  Process decoder({"decoder-node", "--listen", address, "--output", "/dev/null", "--stats",
                   loopback(free_port())},
                  stage.path());
  const RunningNode encoder(
      stage, {"encoder-node", "room.yaml", "--to", address, "--input", "mics.wav", "--loop"});
  CHECK(decoder.prints("its sources move, so this site needs the encoder's bank"));
  CHECK(decoder.stop() == 0);
}

/// Both pipelines in this process, with the test for their sound card.
struct Loop {
  explicit Loop(const Stage& stage) {
    const std::string address = loopback(free_port());
    const Settings settings = load_settings(
        {.room = stage / "room.yaml",
         .assignments = {"network.to=" + address, "network.listen=" + address, "stream.codec=float",
                         "recording.file=" + (stage / "take.wav").string(), kDeepBuffer}});
    const auto open = [&](const AudioLayout& layout) {
      layouts.push_back(layout);
      return Driver::Info{.pace = {.block = kBlock}};
    };
    encoder = make_encoder({settings, open, latency, desk});
    decoder = make_decoder({settings, open, latency, desk}, false);
    decoder->connect(settings);
    encoder->connect(settings);
  }

  void press(const char* address, bool on) {
    auto done = std::async([&] { desk.set({{address, on}}, std::chrono::minutes(1)); });
    while (done.wait_for(std::chrono::milliseconds(1)) != std::future_status::ready)
      desk.supervise();
    done.get();
  }

  void play(ConstView inputs, View sent_stems, View outputs) {
    auto time = std::chrono::steady_clock::now();
    for (std::size_t at = 0; at + kBlock <= inputs.frames(); at += kBlock) {
      std::this_thread::sleep_until(time += std::chrono::nanoseconds(2'666'667));
      if (supervised) encoder->supervise();
      if (supervised) decoder->supervise();
      allocations += allocations_in([&] {
        encoder->process(inputs.slice(at, kBlock), sent_stems.slice(at, kBlock), time);
        decoder->process({}, outputs.slice(at, kBlock), time);
      });
    }
  }

  DeviceLatency latency;
  Desk desk;
  std::vector<AudioLayout> layouts;
  std::unique_ptr<Pipeline> encoder;
  std::unique_ptr<Pipeline> decoder;
  std::size_t allocations = 0;
  bool supervised = true;
};

TEST_CASE("stems are the sources at both nodes, and talkback sounds only while it is held") {
  const Stage stage(small_room(std::string(kStandingPair) +
                               "stems: {enabled: true}\ntalkback: {input: 7, outputs: [12]}\n"));
  stage.perform(2, 2);
  const Signal microphones = stage.sound("mics.wav");
  const std::size_t frames = microphones.frames() / kBlock * kBlock;
  const Signal voice = sine(frames, 300 / kRate, 0.2F);
  Signal inputs(kMicrophones + 1, frames);
  copy(microphones.slice(0, frames), inputs);
  copy(voice, inputs.view().channel_range(kMicrophones, 1));

  Loop loop(stage);
  CHECK(loop.layouts[0].outputs.extra[1].name == "right");
  CHECK(loop.layouts[1].outputs.extra[0].name == "left");
  CHECK(loop.layouts[1].outputs.extra[2].channel == 12);
  Signal sent(2, frames);
  Signal outputs(kMicrophones + 3, frames);
  const ConstView stems = outputs.view().channel_range(kMicrophones, 2);
  const ConstView talkback = outputs.view().channel_range(kMicrophones + 2, 1);

  loop.play(inputs, sent, outputs);
  CHECK(energy(talkback) == 0);
  loop.press("/talkback", true);
  loop.play(inputs, sent, outputs);
  CHECK(compare_recording(stage.sound("dry.wav"), sent, kRate).median_snr_db > 20);
  CHECK(std::abs(decibels(energy(talkback.slice(frames / 2, frames / 2)) / energy(voice) * 2)) < 1);
  CHECK(loop.allocations == 0);

  // The decoder's take is of the decoded sources, and ends with the last block.
  loop.decoder.reset();
  const Signal decoded = stage.sound("take-2.wav");
  REQUIRE(decoded.channels() == 2);
  REQUIRE(decoded.frames() > frames);
  CHECK(energy(stems) > 0.5 * energy(sent));
  CHECK(snr_db(decoded.slice(decoded.frames() - frames, frames), stems) > 150);
}

TEST_CASE("the master mute silences the feeds, stems, talkback and takes from the next block") {
  const Stage stage(small_room(std::string(kStandingPair) +
                               "stems: {enabled: true}\ntalkback: {input: 7, outputs: [12]}\n"
                               "stream: {total_kbps: 12000}\n"));
  constexpr std::size_t kFrames = 300 * kBlock;
  const Signal inputs = white_noise(kMicrophones + 1, kFrames, 1, 0.05F);
  Signal sent(2, kFrames);
  Signal outputs(kMicrophones + 3, kFrames);
  Loop loop(stage);
  loop.press("/talkback", true);
  for (int pass = 0; pass < 2; ++pass) loop.play(inputs, sent, outputs);
  for (std::size_t output = 0; output < outputs.channels(); ++output) {
    REQUIRE(energy(outputs[output]) > 0);
  }

  // From here on the main thread might be stuck on the disk.
  loop.supervised = false;
  loop.desk.set({{"/master/mute", true}});
  loop.play(inputs, sent, outputs);
  CHECK(energy(sent.slice(kBlock, kFrames - kBlock)) == 0);
  CHECK(energy(outputs.slice(kBlock, kFrames - kBlock)) == 0);

  // Nothing that was said meanwhile still rings in a filter, or waits in a buffer.
  loop.desk.set({{"/master/mute", false}});
  loop.play(Signal(inputs.channels(), kFrames), sent, outputs);
  CHECK(decibels(energy(sent) / energy(inputs)) < -90);
  CHECK(decibels(energy(outputs) / energy(inputs)) < -90);
  CHECK(loop.allocations == 0);

  loop.encoder.reset();
  loop.decoder.reset();
  for (const std::string file :
       {"take.wav", "take.ambience.wav", "take-2.wav", "take-2.ambience.wav"}) {
    const Signal take = stage.sound(file);
    REQUIRE(take.frames() > 2 * kFrames);
    const std::size_t muted = take.frames() - 2 * kFrames;
    CHECK_MESSAGE(energy(take.slice(0, muted)) > 0, file);
    CHECK_MESSAGE(energy(take.slice(muted + kBlock, kFrames - kBlock)) == 0, file);
  }
}

}  // namespace
}  // namespace roomwire::test
