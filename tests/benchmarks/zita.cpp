// zita-convolver's CPU seconds per second of audio on a dense matrix of random filters, with the
// largest partition that suits it best. It is GPL, and so is linked into nothing else.
// Usage: zita INPUTS OUTPUTS TAPS BLOCK SECONDS
#include <fmt/core.h>
#include <sched.h>
#include <zita-convolver.h>

#include <cmath>
#include <ctime>
#include <thread>

#include "dsp/generators.hpp"

namespace roomwire {
namespace {

struct Shape {
  unsigned inputs;
  unsigned outputs;
  unsigned taps;
  unsigned block;
  unsigned seconds;
};

double cpu_share(const Shape& shape, unsigned largest_partition) {
  Convproc peer;
  peer.set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
  if (peer.configure(shape.inputs, shape.outputs, shape.taps, shape.block, shape.block,
                     largest_partition, 1) != 0) {
    throw std::runtime_error("zita-convolver refuses this shape");
  }
  for (unsigned input = 0; input < shape.inputs; ++input) {
    Signal taps = white_noise(shape.outputs, shape.taps, input + 1, 0.001F);
    for (unsigned output = 0; output < shape.outputs; ++output) {
      peer.impdata_create(input, output, 1, taps[output].data(), 0, static_cast<int>(shape.taps));
    }
  }
  peer.start_process(0, SCHED_OTHER);
  std::this_thread::sleep_for(std::chrono::milliseconds(300));  // It gives no sign of being ready.

  const Signal noise = white_noise(shape.inputs, shape.block, 0);
  const auto play = [&](unsigned frames) {
    for (unsigned frame = 0; frame < frames; frame += shape.block) {
      for (unsigned input = 0; input < shape.inputs; ++input) {
        std::ranges::copy(noise[input], peer.inpdata(input));
      }
      peer.process(true);
    }
  };
  play(shape.taps);
  const std::clock_t start = std::clock();
  play(48000 * shape.seconds);
  const double share = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / shape.seconds;
  peer.stop_process();
  peer.cleanup();
  return share;
}

}  // namespace
}  // namespace roomwire

int main(int argc, char** argv) {
  if (argc != 6) {
    fmt::print(stderr, "usage: zita INPUTS OUTPUTS TAPS BLOCK SECONDS\n");
    return 2;
  }
  // It spends least when its workers share one core with the caller.
  cpu_set_t here{};
  CPU_SET(sched_getcpu(), &here);
  sched_setaffinity(0, sizeof here, &here);
  const auto number = [&](int index) { return static_cast<unsigned>(std::stoul(argv[index])); };
  const roomwire::Shape shape{number(1), number(2), number(3), number(4), number(5)};
  fmt::print("{:.5f}\n",
             std::min(roomwire::cpu_share(shape, 4096), roomwire::cpu_share(shape, 8192)));
}
