#include <fmt/format.h>

#include <bit>
#include <memory>

#include "config/command_line.hpp"
#include "dsp/kernels.hpp"
#include "files/input_error.hpp"
#include "room-tool/bench/bench.hpp"
#include "room-tool/option_range.hpp"

namespace roomwire {
namespace {

void bench(const BenchArguments& args) {
  require_range("--inputs", args.inputs, 1, 1024);
  require_range("--outputs", args.outputs, 1, 1024);
  require_range("--taps", args.taps, 1, 10'000'000);
  require_range("--seconds", args.seconds, 0.001, 3600);
  require_range("--positions", args.positions, 1, 100'000);
  require_range("--switch-hz", args.switch_hz, 0.01, 3000);
  require_range("--block", args.block, 16, 4096);
  if (!std::has_single_bit(args.block)) {
    throw InputError(fmt::format("--block is {}; give a power of two, such as 128", args.block));
  }
  if (!args.simd.empty() && !use_instruction_set(args.simd)) {
    throw InputError(fmt::format("--simd is '{}'; this processor has {}", args.simd,
                                 fmt::join(instruction_sets(), ", ")));
  }
  if (args.renderer && (args.positions < 2 || args.floats))
    throw InputError("--renderer needs --positions of 2 or more, such as 481, and no --floats");
  fmt::print("CPU seconds per second of audio: {:.5f}\n",
             args.renderer ? bench_renderer(args) : bench_convolver(args));
}

}  // namespace

void add_bench_verb(Command tool) {
  auto args = std::make_shared<BenchArguments>();
  tool.verb("bench", "Time the live convolver on dense random filters, at 48 kHz")
      .option("--inputs", args->inputs, "Input channels")
      .option("--outputs", args->outputs, "Output channels")
      .option("--taps", args->taps, "Length of each filter")
      .option("--block", args->block, "Frames in each callback")
      .option("--seconds", args->seconds, "Seconds of audio to time")
      .option("--positions", args->positions, "Filters that each input walks through")
      .option("--switch-hz", args->switch_hz, "Positions passed each second")
      .option("--simd", args->simd, "Use this instruction set, such as AVX2, and not the best")
      .flag("--floats", args->floats, "Keep all spectra as floats; the nodes keep most in 16 bits")
      .flag("--renderer", args->renderer,
            "Time a decoder's whole renderer, blending included, on walks through a simulated hall")
      .flag("--paced", args->paced, "Run in real time, and report callback times and late jobs")
      .run([args] { bench(*args); });
}

}  // namespace roomwire
