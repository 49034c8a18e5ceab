// The echo canceller beside SpeexDSP's, on the same sound: CPU seconds per second of audio, on all
// threads, while both sides play.
// Usage: echo LOUDSPEAKERS MICROPHONES SECONDS [alone]
#include <fmt/core.h>
#include <speex/speex_echo.h>

#include <ctime>
#include <functional>
#include <string>

#include "dsp/convolver.hpp"
#include "echo/echo_canceller.hpp"
#include "realtime/audio_thread.hpp"
#include "tests/echo/rooms.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kBlock = 128;
/// 10 ms, as its manual advises. Unlike ours, its output is that much late.
constexpr std::size_t kSpeexFrame = 480;

struct Session {
  EchoShape shape;
  Signal feeds;
  Signal microphones;

  double cpu_share(const std::function<void()>& work) const {
    const std::clock_t start = std::clock();
    work();
    return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC /
           shape.seconds(feeds.frames());
  }
};

Session perform(const EchoRoom& room, double seconds) {
  const EchoShape& shape = room.shape;
  const std::size_t frames = shape.frames(seconds) / kBlock * kBlock;
  const auto player = [&](std::size_t channels, unsigned seed) {
    const EchoRoom stage{{1, channels, shape.sample_rate, shape.tail_s}, seed};
    return resized(convolve(melody(frames, shape.sample_rate, seed), stage.paths()), frames);
  };
  Session session{shape, player(shape.loudspeakers, 2), player(shape.microphones, 3)};
  add(convolve(session.feeds, room.paths()).slice(0, frames), session.microphones);
  return session;
}

double ours(const Session& session, const FilterMatrix& checked) {
  const FlushDenormals flush;
  EchoCanceller canceller(session.shape, {.block = kBlock}, checked);
  Signal heard = session.microphones;
  return session.cpu_share([&] {
    for (std::size_t at = 0; at < heard.frames(); at += kBlock) {
      canceller.process(session.feeds.slice(at, kBlock), heard.slice(at, kBlock));
    }
  });
}

std::vector<spx_int16_t> interleaved(ConstView sound) {
  std::vector<spx_int16_t> samples;
  for (std::size_t frame = 0; frame < sound.frames(); ++frame) {
    for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
      samples.push_back(static_cast<spx_int16_t>(16384 * sound[channel][frame]));
    }
  }
  return samples;
}

double speex(const Session& session) {
  const FlushDenormals flush;
  const EchoShape& shape = session.shape;
  const std::unique_ptr<SpeexEchoState, void (*)(SpeexEchoState*)> state(
      speex_echo_state_init_mc(kSpeexFrame, static_cast<int>(shape.frames(shape.tail_s)),
                               static_cast<int>(shape.microphones),
                               static_cast<int>(shape.loudspeakers)),
      speex_echo_state_destroy);
  auto rate = static_cast<int>(shape.sample_rate);
  speex_echo_ctl(state.get(), SPEEX_ECHO_SET_SAMPLING_RATE, &rate);
  const std::vector<spx_int16_t> feeds = interleaved(session.feeds);
  const std::vector<spx_int16_t> heard = interleaved(session.microphones);
  std::vector<spx_int16_t> clean(kSpeexFrame * shape.microphones);
  return session.cpu_share([&] {
    for (std::size_t at = 0; at + kSpeexFrame <= session.feeds.frames(); at += kSpeexFrame) {
      speex_echo_cancellation(state.get(), &heard[at * shape.microphones],
                              &feeds[at * shape.loudspeakers], clean.data());
    }
  });
}

void compare(const EchoShape& shape, double seconds, bool alone) {
  const EchoRoom room{shape};
  const Session session = perform(room, seconds);
  fmt::print("{} loudspeakers x {} microphones x {} s\n", shape.loudspeakers, shape.microphones,
             shape.tail_s);
  const double peer = alone ? 0 : speex(session);
  if (!alone) fmt::print("{:<28}{:.3f} core\n", "SpeexDSP", peer);
  const auto report = [&](std::string_view state, const FilterMatrix& checked) {
    const double share = ours(session, checked);
    fmt::print("{:<28}{:.3f} core{}\n", state, share,
               alone ? "" : fmt::format(", {:.1f} times as fast", peer / share));
  };
  report("after a sound check", room.paths());
  report("following 2 degrees", EchoRoom{.shape = shape, .warming_c = -2}.paths());
  report("with no sound check", {});
}

}  // namespace
}  // namespace roomwire::test

int main(int argc, char** argv) {
  if (argc < 4) {
    fmt::print(stderr, "Usage: echo LOUDSPEAKERS MICROPHONES SECONDS [alone]\n");
    return 2;
  }
  roomwire::test::compare({std::stoul(argv[1]), std::stoul(argv[2])}, std::stod(argv[3]), argc > 4);
}
