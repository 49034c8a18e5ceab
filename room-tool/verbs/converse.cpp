#include <fmt/core.h>

#include <array>

#include "config/command_line.hpp"
#include "dsp/convolver.hpp"
#include "dsp/delay_line.hpp"
#include "dsp/limiter.hpp"
#include "echo/echo_control.hpp"
#include "echo/loop_gain.hpp"
#include "files/sound_file.hpp"
#include "realtime/audio_thread.hpp"
#include "room-tool/option_range.hpp"
#include "room/image_model.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kCardBlock = 128;
constexpr double kOneWayS = 0.04;
constexpr double kPlayerLevelDb = -32;
constexpr double kMostSeconds = 600;
constexpr std::array<Vec3, 2> kRoomSizes{Vec3{7, 5, 3}, Vec3{9.3, 6.1, 3.4}};

struct ConverseOptions {
  std::filesystem::path sources;
  std::filesystem::path folder;
  double loop_gain_db = 6;
};

/// Two microphones, two loudspeakers and a player.
struct StereoRoom {
  StereoRoom(Vec3 size, const EchoShape& shape, ConstView dry) {
    const auto bank = simulated_bank({.size = size,
                                      .reflection = -0.75,
                                      .max_order = 24,
                                      .taps = shape.taps() - kCardBlock,
                                      .sample_rate = shape.sample_rate,
                                      .microphones = microphone_circle({3, 2.2, 1.4}, 0.2, 2, 90)},
                                     {{5.2, 3.6, 1.6}, {5.3, 1.1, 1.5}, {1.8, 2.6, 1.2}});
    paths = {bank->response(0), bank->response(1)};
    player = resized(convolve(dry, {bank->response(2)}), dry.frames() / kCardBlock * kCardBlock);
    const double power = energy(player) / static_cast<double>(player.samples().size());
    const auto gain = static_cast<float>(gain_from_decibels(kPlayerLevelDb - decibels(power)));
    for (float& sample : player.samples()) sample *= gain;
  }

  FilterMatrix paths;
  Signal player;
};

/// A duplex node in its room, with a plain delay in place of the stream.
struct Site {
  Site(const StereoRoom& room, const EchoSettings& settings, const EchoShape& shape)
      : air(room.paths, {kCardBlock, shape.sample_rate}),
        control(settings, shape, {kCardBlock, shape.sample_rate}),
        link(2, shape.frames(kOneWayS)),
        limiter(shape.sample_rate) {}

  /// One block. The room answers the last block's feeds.
  void play(ConstView player, ConstView received, float amplifier) {
    air.process(feeds, echo);
    copy(received, feeds);
    link.process(feeds);
    limiter.process(feeds);
    copy(player, sent);
    add(echo, sent, amplifier);
    control.process(feeds, sent);
  }

  Convolver air;
  EchoControl control;
  DelayLine link;
  Limiter limiter;
  Signal feeds{2, kCardBlock};
  Signal echo{2, kCardBlock};
  Signal sent{2, kCardBlock};
};

/// Writes what the second room's loudspeakers play, and prints a line about it.
void converse(const std::array<StereoRoom, 2>& rooms, const EchoSettings& settings,
              const EchoShape& shape, float amplifier, const std::filesystem::path& file) {
  Site first(rooms[0], settings, shape);
  Site second(rooms[1], settings, shape);
  first.control.request_check();
  second.control.request_check();
  const Signal quiet(2, kCardBlock);
  // A little longer than the check, after which the sound is faded in.
  for (std::size_t after = 0; after < shape.frames(0.1);
       after += first.control.check_progress() ? 0 : kCardBlock) {
    first.play(quiet, second.sent, amplifier);
    second.play(quiet, first.sent, amplifier);
  }
  Signal heard(2, rooms[0].player.frames());
  double unwanted = 0;
  for (std::size_t at = 0; at < heard.frames(); at += kCardBlock) {
    first.play(rooms[0].player.slice(at, kCardBlock), second.sent, amplifier);
    second.play(rooms[1].player.slice(at, kCardBlock), first.sent, amplifier);
    copy(second.feeds, heard.slice(at, kCardBlock));
    copy(first.sent, first.echo);
    add(rooms[0].player.slice(at, kCardBlock), first.echo, -1);
    unwanted += energy(first.echo);
  }
  // So that nobody is deafened by the file that howls.
  const auto gain = static_cast<float>(std::sqrt(energy(rooms[0].player) / energy(heard)));
  for (float& sample : heard.samples()) sample *= std::min(gain, 1.0F);
  write_sound(file, heard, shape.sample_rate);
  fmt::print("{:<20}{:>+9.1f} dB{:>14}\n", file.filename().string(),
             decibels(unwanted / energy(rooms[0].player)),
             first.control.stats().guard.trips + second.control.stats().guard.trips);
}

void converse_three_ways(const ConverseOptions& options) {
  require_range("--loop-gain-db", options.loop_gain_db, -40, 20);
  const SoundReader file(options.sources);
  const EchoShape shape{2, 2, file.sample_rate(), EchoSettings().tail_ms / 1000};
  const std::string name = options.sources.string();
  require_range("the sample rate of " + name, shape.sample_rate, 8000, 192000);
  require_range("the length in seconds of " + name, shape.seconds(file.frames()), 1, kMostSeconds);
  const Signal dry = file.channels() == 2 ? read_sound(options.sources).signal : Signal();
  if (dry.channels() != 2 || energy(dry[0]) == 0 || energy(dry[1]) == 0) {
    throw InputError(
        name +
        ": it needs two channels, each with one room's player; 'room-tool synth' writes some");
  }

  const FlushDenormals flush;
  const std::array rooms{StereoRoom(kRoomSizes[0], shape, dry.view().channel_range(0, 1)),
                         StereoRoom(kRoomSizes[1], shape, dry.view().channel_range(1, 1))};
  const auto amplifier = static_cast<float>(std::sqrt(
      gain_from_decibels(options.loop_gain_db) / stereo_loop_gain(rooms[0].paths, rooms[1].paths)));
  const auto run = [&](const EchoSettings& settings, const char* output) {
    refuse_overwrite(options.folder / output, {options.sources});
    converse(rooms, settings, shape, amplifier, options.folder / output);
  };
  fmt::print("{:<20}{:>12}{:>14}\n", "File", "Echo/player", "Guard trips");
  run({}, "with-canceller.wav");
  run({.cancel = false}, "guard-alone.wav");
  run({.cancel = false, .howl_guard = false}, "with-neither.wav");
}

}  // namespace

void add_converse_verb(Command tool) {
  const auto options = std::make_shared<ConverseOptions>();
  tool.verb("converse", "Simulate two rooms on loudspeakers, with and without echo cancellation")
      .required("SOURCES.wav", options->sources, "Two dry channels: a player for each room")
      .required("FOLDER", options->folder, "Gets what the second room hears, in three files")
      .option("--loop-gain-db", options->loop_gain_db,
              "Through both rooms at the worst frequency, with no canceller")
      .run([options] { converse_three_ways(*options); });
}

}  // namespace roomwire
