#include "audio/driver.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <cmath>
#include <random>
#include <utility>

#include "audio/catalogue.hpp"
#include "audio/dropout_meter.hpp"
#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "realtime/audio_thread.hpp"
#include "tests/support/jack.hpp"

namespace roomwire {
namespace {

using doctest::Contains;
using test::eventually;

constexpr double kRate = 48000;

TEST_CASE("a device is chosen by its name, or by a part that only it has") {
  const Catalogue devices = {{"MADIface: USB Audio (hw:1,0)", "ALSA", 64, 64},
                             {"HDA: HDMI 0 (hw:0,3)", "ALSA", 0, 8},
                             {"sys", "JACK", 2, 2},
                             {"system", "JACK", 2, 2, kRate, true, true}};
  CHECK(choose_device(devices, "madiface", Direction::kInput, 24) == 0);
  CHECK(choose_device(devices, "sys", Direction::kInput, 2) == 2);
  CHECK(choose_device(devices, "", Direction::kOutput, 2) == 3);
  CHECK(choose_device(devices, "hw:", Direction::kInput, 2) == 0);
  CHECK_THROWS_WITH_AS(choose_device(devices, "hw:", Direction::kOutput, 2),
                       Contains("several devices match"), InputError);
  CHECK_THROWS_WITH_AS(choose_device(devices, "Scarlett", Direction::kInput, 2),
                       Contains("'system (JACK)'"), InputError);
  CHECK_THROWS_WITH_AS(choose_device(devices, "HDMI", Direction::kOutput, 24),
                       Contains("has 8 output channels, but 24 are needed"), InputError);
}

TEST_CASE("an input file plays through its channel map, no faster than real time") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(3, 9000, 1);
  write_sound(folder / "in.wav", sound, kRate);
  AudioSettings settings{.input = {.file = folder / "in.wav"}};
  CHECK_THROWS_WITH_AS(open_driver(settings, kRate, 2, 0), Contains("has 3 channels"), InputError);
  settings.input.channels = {9, 10, 11};
  CHECK_NOTHROW(open_driver(settings, kRate, 3, 0));  // It has just one for each microphone.
  settings.input.channels.clear();
  CHECK_THROWS_WITH_AS(open_driver(settings, 44100, 3, 0), Contains("48000 Hz"), InputError);

  settings.input.channels = {3, 1};
  Signal heard(2, 9088);
  std::size_t frames = 0;
  const auto driver = open_driver(settings, kRate, 2, 0);
  CHECK_FALSE(driver->info().pace.deadline);
  const auto start = std::chrono::steady_clock::now();
  driver->start([&](ConstView input, View /*output*/, Driver::Time /*time*/) {
    if (frames < heard.frames()) copy(input, heard.slice(frames, input.frames()));
    frames += input.frames();
  });
  REQUIRE(eventually([&] { return driver->status().ended; }));
  driver->stop();
  CHECK(std::chrono::steady_clock::now() - start > std::chrono::milliseconds(186));
  CHECK(std::ranges::equal(heard[0].first(9000), sound[2]));
  CHECK(std::ranges::equal(heard[1].first(9000), sound[0]));
  CHECK(energy(heard.slice(9000, 88)) == 0);
}

TEST_CASE("an output file holds every block that was played, and appears only once started") {
  const test::ScratchFolder folder;
  const auto driver =
      open_driver({.output = {.file = folder / "out.wav", .channels = {2}}}, kRate, 0, 1);
  CHECK(std::filesystem::is_empty(folder.path()));
  std::atomic<std::size_t> frames = 0;
  driver->start([&](ConstView /*input*/, View output, Driver::Time /*time*/) {
    for (float& sample : output[0]) sample = static_cast<float>(frames++);
  });
  REQUIRE(eventually([&] { return frames > 9000; }));
  driver->stop();
  const Signal written = read_sound(folder / "out.wav").signal;
  REQUIRE(written.frames() == frames);
  CHECK(energy(written[0]) == 0);
  CHECK(std::ranges::adjacent_find(written[1], [](float a, float b) { return b != a + 1; }) ==
        written[1].end());
}

TEST_CASE("an input file and an output file share a clock, with extra channels on each") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(3, 2000, 1);
  write_sound(folder / "in.wav", sound, kRate);
  const auto driver = open_driver({.input = {.file = folder / "in.wav"},
                                   .output = {.file = folder / "out.wav", .channels = {2}}},
                                  {.sample_rate = kRate,
                                   .inputs = {.count = 1, .extra = {{"close", 3}}},
                                   .outputs = {.count = 1, .extra = {{"stem"}}}});
  driver->start([](ConstView input, View output, Driver::Time /*time*/) { copy(input, output); });
  REQUIRE(eventually([&] { return driver->status().ended; }));
  driver->stop();
  const Signal written = read_sound(folder / "out.wav").signal;
  REQUIRE(written.channels() == 3);
  CHECK(std::ranges::equal(written[1].first(2000), sound[0]));
  CHECK(std::ranges::equal(written[2].first(2000), sound[2]));
}

TEST_CASE("dropouts are counted once and at their length, and late callbacks not at all") {
  for (const std::size_t period : {64, 128, 1024}) {
    for (const double drift : {-300e-6, 300e-6}) {
      CAPTURE(period);
      const double interval = static_cast<double>(period) / kRate;
      std::mt19937 random(1);
      std::exponential_distribution<double> jitter(5 / interval);
      DropoutMeter meter(kRate);
      double due = 0;
      double now = 0;
      const auto run = [&](bool flagged) {
        for (const double end = due + 2.1; due < end; due += interval * (1 + drift)) {
          now = std::max(now, due + jitter(random));
          meter.add(Driver::Time(std::chrono::nanoseconds(std::llround(now * 1e9))), period,
                    std::exchange(flagged, false), 0.1 * kRate);
        }
      };
      run(false);
      now += 0.06;  // A pause that the buffer covers.
      run(false);
      CHECK(meter.dropouts() == 0);
      CHECK(meter.lost_seconds() == 0);
      double lost = 0;
      for (const double gap : {interval, 0.04, 0.9}) {
        for (const bool flagged : {false, true}) {
          due += gap;
          lost += gap;
          run(flagged);
        }
      }
      now += 0.5;  // One that it does not cover, though the host catches up.
      lost += 0.5 - interval;
      run(false);
      CHECK(meter.dropouts() == 7);
      CHECK(meter.lost_seconds() == doctest::Approx(lost).epsilon(0.01));
    }
  }
}

TEST_CASE("a JACK device is listed, checked, and carries sound both ways through its maps") {
  const test::JackServer server({.channels = 2, .period = 256});
  CHECK(list_devices().find("  2    2   48000  system (JACK)") != std::string::npos);
  CHECK_THROWS_WITH_AS(open_driver({}, kRate, 3, 0), Contains("has 2 input channels"), InputError);
  CHECK_THROWS_WITH_AS(open_driver({}, 44100, 2, 0), Contains("its own is 48000 Hz"), InputError);

  std::atomic<bool> heard = false;
  const test::JackClient room("room", 3, 3, [&](ConstView in, View out, std::size_t /*frame*/) {
    std::ranges::fill(out[0], std::nanf(""));
    std::ranges::fill(out[2], 0.5F);
    if (in[0][255] == 0 && in[1][255] == 0.75F) heard = true;
  });
  const auto driver = open_driver({.input = {.device = "room", .channels = {3, 1}},
                                   .output = {.device = "room", .channels = {2}}},
                                  kRate, 2, 1);
  CHECK(driver->info().pace.deadline);
  CHECK(driver->info().pace.burst == 256);
  driver->start([](ConstView input, View output, Driver::Time /*time*/) {
    std::ranges::fill(output[0], input[0][0] + input[1][0] + 0.25F);
  });
  CHECK(eventually([&] { return heard.load(); }));
  CHECK(driver->status().invalid_samples > 0);
}

TEST_CASE("workers rank under a JACK server's clients, and the audio thread keeps its priority") {
  const test::JackServer server({});
  std::atomic<int> of_client = -1;
  std::atomic<int> of_audio = -1;
  const test::JackClient room("room", 1, 1, [&](ConstView, View, std::size_t /*frame*/) {
    of_client = realtime_priority();
  });
  const AudioSettings settings;
  const auto driver = open_driver(settings, kRate, 0, 2);
  driver->start([&](ConstView, View, Driver::Time /*time*/) { of_audio = realtime_priority(); });
  REQUIRE(eventually([&] { return of_client >= 0 && of_audio >= 0; }));
  const bool granted =
      test::run({"chrt", "-f", std::to_string(settings.priority), "true"}).status == 0;
  CHECK(of_audio == (granted ? settings.priority : 0));
  CHECK(driver->info().pace.priority == (granted ? of_client.load() : 0));
}

TEST_CASE("a convolver's workers keep a device's deadlines, also after its period has grown") {
  constexpr std::size_t kBlock = 128;
  constexpr std::size_t kLoop = 8192;
  const FilterMatrix matrix{white_noise(2, 6016, 1)};
  const Signal loop = white_noise(1, kLoop, 2);
  // Once it has rung in, a loop's answer is its convolution with the tail folded back.
  const Signal once = resized(convolve(loop, matrix), 2 * kLoop);
  Signal wanted = resized(once, kLoop);
  add(once.slice(kLoop, kLoop), wanted);
  const Partitioning plan{.levels = {{kBlock, 15, 0}, {1024, 4, 1920, true}}};
  const auto filters = std::make_shared<FilterSet>(FilterSet::Shape{plan, 1, 2});
  filters->set(0, matrix[0]);

  const test::JackServer server({.period = kBlock});
  auto driver = open_driver({.block = kBlock}, kRate, 0, 2);
  Convolver convolver(filters, {}, driver->info().pace);
  std::atomic<std::size_t> frames_played = 0;
  std::atomic<std::size_t> exact_frames = 0;
  std::atomic<int> hurried_blocks = 0;
  driver->start([&](ConstView /*input*/, View output, Driver::Time time) {
    // Spread over a third of a period of 85 ms, no block comes more than 57 ms before it is due.
    if (time - std::chrono::steady_clock::now() > std::chrono::milliseconds(57)) ++hurried_blocks;
    const std::size_t frame = frames_played.fetch_add(kBlock) % kLoop;
    convolver.process(loop.slice(frame, kBlock), output);
    exact_frames = snr_db(wanted.slice(frame, kBlock), output) > 90 ? exact_frames + kBlock : 0;
  });
  CHECK(eventually([&] { return exact_frames > 3 * kLoop; }));
  CHECK(test::run({"jack_bufsize", "4096"}).status == 0);
  CHECK(eventually([&] { return driver->status().period == 4096; }));
  const std::size_t before = frames_played;
  CHECK(eventually([&] { return exact_frames > 3 * kLoop && frames_played > before + 3 * kLoop; }));
  driver.reset();
  CHECK(hurried_blocks == 0);
}

TEST_CASE("between a JACK device's input and its output, the driver adds no delay") {
  const test::JackServer server({.period = 256});
  std::atomic<std::size_t> delay = 0;
  const test::JackClient cable("cable", 1, 1, [&](ConstView heard, View played, std::size_t frame) {
    const auto count = [](std::size_t frames) { return static_cast<float>(1 + frames % 65536); };
    std::ranges::fill(played[0], count(frame));
    if (heard[0][0] > 0)
      delay = static_cast<std::size_t>(65536 + count(frame) - heard[0][0]) % 65536;
  });
  const auto driver =
      open_driver({.input = {.device = "cable"}, .output = {.device = "cable"}}, kRate, 1, 1);
  driver->start([](ConstView input, View output, Driver::Time /*time*/) { copy(input, output); });
  // Any loop in the graph takes one period.
  CHECK(eventually([&] { return delay == 256; }));
}

TEST_CASE("a device that goes is reopened when it returns, and one that hangs is let go") {
  test::JackServer server({});
  std::atomic<std::size_t> blocks = 0;
  const auto driver = open_driver({}, kRate, 0, 2);
  driver->start([&](ConstView /*input*/, View output, Driver::Time /*time*/) {
    silence(output);
    ++blocks;
  });
  for (const int signal : {SIGTERM, SIGKILL}) {
    server.stop(signal);
    REQUIRE(eventually([&] { return !driver->status().running; }));
    const std::size_t before = blocks;
    server.start();
    REQUIRE(eventually([&] { return driver->status().running && blocks > before; }));
  }
  CHECK(driver->status().reopenings >= 2);
  server.process().signal(SIGSTOP);
  driver->stop();
}

}  // namespace
}  // namespace roomwire
