// The echo canceller beside SpeexDSP's, on the same sound: CPU seconds per second of audio, on all
// threads, while both sides play.
// Usage: echo LOUDSPEAKERS MICROPHONES SECONDS [alone]
#include <fmt/core.h>

#include <ctime>
#include <functional>
#include <string>

#include "dsp/convolver.hpp"
#include "echo/echo_canceller.hpp"
#include "realtime/audio_thread.hpp"
#include "tests/benchmarks/speex.hpp"
#include "tests/echo/rooms.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kBlock = 128;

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
  EchoCanceller canceller(session.shape, {.block = kBlock}, {checked});
  Signal heard = session.microphones;
  return session.cpu_share([&] {
    for (std::size_t at = 0; at < heard.frames(); at += kBlock) {
      canceller.process(session.feeds.slice(at, kBlock), heard.slice(at, kBlock));
    }
  });
}

double speex(const Session& session) {
  const FlushDenormals flush;
  return session.cpu_share(
      [&] { speex_cancelled(session.shape, session.feeds, session.microphones); });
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
