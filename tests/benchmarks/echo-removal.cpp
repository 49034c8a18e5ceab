// How much echo is removed: with no sound check beside SpeexDSP, and after one in a room that
// drifts. It exits with 1 if SpeexDSP removes more in any case.
// Usage: echo-removal RATE [RESPONSE.wav DRY.wav...]
// Without files, the room is simulated and the sound is synthetic. Only first channels are used.
#include <fmt/core.h>

#include <string>

#include "dsp/resample.hpp"
#include "files/sound_file.hpp"
#include "realtime/audio_thread.hpp"
#include "tests/benchmarks/speex.hpp"
#include "tests/echo/calls.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kBlock = 128;
constexpr double kCallS = 12;

struct Programme {
  std::string name;
  Signal sound;
};

Signal first_channel(const std::filesystem::path& file, double rate) {
  const Sound sound = read_sound(file);
  return resample(sound.signal.view().channel_range(0, 1), sound.sample_rate, rate);
}

/// Repeated to fill the frames, at an RMS of 0.05.
Signal looped(const Signal& dry, std::size_t frames) {
  Signal sound(1, frames);
  const auto gain = static_cast<float>(0.05 * std::sqrt(dry.frames() / energy(dry)));
  for (std::size_t at = 0; at < frames; ++at) sound[0][at] = gain * dry[0][at % dry.frames()];
  return sound;
}

/// From 1 ms before its peak, with an energy of 1.
Signal without_delay(const Signal& response, const EchoShape& shape) {
  const auto peak = std::ranges::max_element(response[0], {}, [](float tap) { return tap * tap; });
  const auto place = static_cast<std::size_t>(peak - response[0].begin());
  const std::size_t first = place - std::min(place, shape.frames(0.001));
  Signal taps(1, response.frames() - first);
  add(response.slice(first, taps.frames()), taps,
      static_cast<float>(1 / std::sqrt(energy(response))));
  return taps;
}

Signal with_hiss(Signal sound) {
  add(white_noise(sound.channels(), sound.frames(), 9, 8.7e-5F), sound);
  return sound;
}

/// False if SpeexDSP is ahead.
bool compare(const EchoShape& shape, const Programme& programme, const Signal& response,
             bool distorts, double late_ms) {
  const Signal& feeds = programme.sound;
  const Signal heard =
      with_hiss(delayed(heard_through(distorts ? overdriven(feeds) : feeds, {response}),
                        shape.frames(late_ms / 1000)));
  EchoCanceller canceller(shape, {.block = kBlock, .sample_rate = shape.sample_rate});
  const Signal ours = cancelled(canceller, feeds, heard, kBlock);
  const Signal peers = speex_cancelled(shape, feeds, heard);
  fmt::print("{:<20}{:<12}{:>4.0f} ms", programme.name, distorts ? "distorting" : "clean", late_ms);
  bool ahead = true;
  for (const auto& [from_s, to_s] : {std::pair{0.0, 4.0}, {6.0, kCallS}}) {
    const std::size_t end = shape.frames(to_s);
    const auto removed_db = [&, span = shape.frames(to_s - from_s)](const Signal& clean) {
      return lowered_db(heard.slice(0, end), clean.slice(0, end), span);
    };
    fmt::print("{:>10.1f}{:>7.1f}", removed_db(ours), removed_db(peers));
    ahead &= removed_db(ours) >= removed_db(peers);
  }
  fmt::print("{}\n", ahead ? "" : "  behind");
  return ahead;
}

void drift(double rate, double drift_s) {
  const EchoRoom room{.shape = {2, 2, rate}, .drift_s = drift_s};
  const std::size_t frames = room.shape.frames(60) / kBlock * kBlock;
  const auto player = [&](unsigned seed) {
    return heard_through(melody(frames, rate, seed), EchoRoom{{1, 2, rate}, seed}.paths());
  };
  const Signal feeds = player(2);
  const Signal echo = heard_while_drifting(feeds, room, 60);
  Signal left = echo;
  add(heard_through(feeds, room.paths()), left, -1);
  fmt::print("{:>5.0f} us{:>14.1f}", 1e6 * drift_s, lowered_db(echo, left, frames));
  for (const Signal& local : {with_hiss(Signal(2, frames)), with_hiss(player(3))}) {
    EchoCanceller canceller(room.shape, {.block = kBlock, .sample_rate = rate}, {room.paths()});
    left = echo;
    add(local, left);
    left = cancelled(canceller, feeds, left, kBlock);
    add(local, left, -1);
    fmt::print("{:>14.1f}", lowered_db(echo, left, frames));
  }
  fmt::print("\n");
}

bool measure(double rate, std::span<char*> files) {
  const FlushDenormals flush;
  const EchoShape shape{1, 1, rate};
  const std::size_t frames = shape.frames(kCallS + 0.1);
  std::vector<Programme> programmes;
  for (const std::filesystem::path file : files.subspan(files.empty() ? 0 : 1)) {
    programmes.push_back({file.stem().string(), looped(first_channel(file, rate), frames)});
  }
  if (programmes.empty()) {
    programmes = {{"speech", babble(frames, rate, 1)}, {"music", melody(frames, rate, 1)}};
  }
  const Signal response = without_delay(
      files.empty() ? EchoRoom{shape}.paths().front() : first_channel(files[0], rate), shape);

  fmt::print("{:<39}{:>17}{:>17}\n{:<39}{:>10}{:>7}{:>10}{:>7}\n", "dB removed with no sound check",
             "0 to 4 s", "6 to 12 s", "", "ours", "Speex", "ours", "Speex");
  bool ahead = true;
  for (const Programme& programme : programmes) {
    for (const bool distorts : {false, true}) {
      for (const double late_ms : {5, 20, 50, 100, 150}) {
        ahead &= compare(shape, programme, response, distorts, late_ms);
      }
    }
  }
  if (!files.empty()) return ahead;
  fmt::print("\ndB removed in a room that drifts\n{:>8}{:>14}{:>14}{:>14}\n", "", "check alone",
             "far side only", "both sides");
  for (const double drift_s : {3e-6, 10e-6, 30e-6}) drift(rate, drift_s);
  return ahead;
}

}  // namespace
}  // namespace roomwire::test

int main(int argc, char** argv) {
  if (argc < 2) {
    fmt::print(stderr, "Usage: echo-removal RATE [RESPONSE.wav DRY.wav...]\n");
    return 2;
  }
  return roomwire::test::measure(std::stod(argv[1]), std::span(argv, argc).subspan(2)) ? 0 : 1;
}
