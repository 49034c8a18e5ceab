// zita-convolver's CPU seconds per second of audio on a dense matrix of random filters, with the
// largest partition that suits it best. It is GPL, and so is linked into nothing else.
// Usage: zita INPUTS OUTPUTS TAPS BLOCK SECONDS [paced]
#include <fmt/core.h>
#include <sched.h>
#include <zita-convolver.h>

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <thread>

#include "dsp/generators.hpp"
#include "room-tool/bench/bench.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kNoisePeriod = 1 << 16;

/// The block that starts at `first`, by the definition.
Signal direct(ConstView noise, const FilterMatrix& filters, std::size_t first, std::size_t frames) {
  Signal wanted(filters.front().channels(), frames);
  for (std::size_t output = 0; output < wanted.channels(); ++output) {
    for (std::size_t frame = 0; frame < frames; ++frame) {
      double sum = 0;
      for (std::size_t input = 0; input < filters.size(); ++input) {
        const auto taps = filters[input][output];
        for (std::size_t tap = 0; tap < taps.size(); ++tap)
          sum += double{taps[tap]} * noise[input][(first + frame - tap) % kNoisePeriod];
      }
      wanted[output][frame] = static_cast<float>(sum);
    }
  }
  return wanted;
}

double cpu_share(const BenchArguments& shape, unsigned largest_partition) {
  Convproc peer;
  peer.set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
  if (peer.configure(shape.inputs, shape.outputs, shape.taps, shape.block, shape.block,
                     largest_partition, 1) != 0) {
    throw std::runtime_error("zita-convolver refuses this shape");
  }
  FilterMatrix filters;
  for (unsigned input = 0; input < shape.inputs; ++input) {
    Signal& taps = filters.emplace_back(white_noise(shape.outputs, shape.taps, input + 1, 0.001F));
    for (unsigned output = 0; output < shape.outputs; ++output) {
      peer.impdata_create(input, output, 1, taps[output].data(), 0, static_cast<int>(shape.taps));
    }
  }
  peer.start_process(0, SCHED_OTHER);
  std::this_thread::sleep_for(std::chrono::milliseconds(300));  // It gives no sign of being ready.

  const Signal noise = white_noise(shape.inputs, kNoisePeriod, 0);
  const auto process = [&](std::size_t frame) {
    for (unsigned input = 0; input < shape.inputs; ++input)
      std::copy_n(&noise[input][frame % kNoisePeriod], shape.block, peer.inpdata(input));
    peer.process(true);  // It waits for a late worker, so that it leaves no work out.
  };
  const BlockTimer timer(shape);
  const double share = timer.run(process, [](std::size_t /*frame*/) {});
  Signal got(shape.outputs, 16);
  for (unsigned output = 0; output < shape.outputs; ++output)
    std::copy_n(peer.outdata(output), got.frames(), got[output].begin());
  peer.stop_process();
  peer.cleanup();
  require_error_under(
      -100, -snr_db(direct(noise, filters, timer.frames() - shape.block, got.frames()), got));
  return share;
}

}  // namespace
}  // namespace roomwire

int main(int argc, char** argv) {
  if (argc != 6 && argc != 7) {
    fmt::print(stderr, "usage: zita INPUTS OUTPUTS TAPS BLOCK SECONDS [paced]\n");
    return 2;
  }
  // It spends least when its workers share one core with the caller.
  cpu_set_t here{};
  CPU_SET(sched_getcpu(), &here);
  sched_setaffinity(0, sizeof here, &here);
  const auto number = [&](int index) { return std::stoul(argv[index]); };
  const roomwire::BenchArguments shape{.inputs = number(1),
                                       .outputs = number(2),
                                       .taps = number(3),
                                       .block = number(4),
                                       .seconds = std::stod(argv[5]),
                                       .paced = argc == 7};
  fmt::print("{:.5f}\n",
             std::min(roomwire::cpu_share(shape, 4096), roomwire::cpu_share(shape, 8192)));
}
