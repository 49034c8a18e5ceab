#include <fmt/format.h>

#include <bit>
#include <chrono>
#include <cmath>
#include <ctime>
#include <thread>

#include "config/command_line.hpp"
#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/parallel.hpp"
#include "room-tool/option_range.hpp"

namespace roomwire {
namespace {

constexpr double kSampleRate = 48000;
constexpr std::size_t kNoisePeriod = 1 << 16;
constexpr std::size_t kProbes = 8;
constexpr int kPriority = 20;

struct BenchArguments {
  std::size_t inputs = 1;
  std::size_t outputs = 24;
  std::size_t taps = 48000;
  std::size_t block = 128;
  double seconds = 10;
  std::size_t positions = 1;
  double switch_hz = 120;
  std::string simd;
  bool paced = false;
  bool floats = false;
};

/// Noise through dense random filters. Each input has `positions` filters of its own, and walks
/// round them in triangular fades.
class Bench {
 public:
  explicit Bench(BenchArguments arguments)
      : args_(std::move(arguments)),
        pace_{.block = args_.block, .sample_rate = kSampleRate, .deadline = args_.paced},
        noise_(white_noise(args_.inputs, kNoisePeriod, 0)),
        hop_(std::lround(kSampleRate / args_.switch_hz)) {}

  void run() {
    const double switches = moves() ? args_.inputs * kSampleRate / hop_ : 0;
    const auto filters = make_filters(switches);
    if (args_.paced && request_realtime_priority(kPriority)) pace_.priority = kPriority;
    Convolver convolver(filters, {(moves() ? 2 : 1) * args_.inputs + 1, switches}, pace_);
    const double cpu_per_second = stream(convolver);
    if (args_.paced) report_callbacks(convolver);
    check_probes();
    fmt::print("CPU seconds per second of audio: {:.5f}\n", cpu_per_second);
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Probe {
    std::size_t frame;
    std::vector<float> got;
    std::vector<double> wanted;
  };

  bool moves() const { return args_.positions > 1; }

  /// As the nodes have it, unless floats are asked for.
  FilterSet::Precision precision() const {
    using enum FilterSet::Precision;
    if (args_.floats) return kFloat;
    return moves() ? kCompact : kCompactTail;
  }

  Signal taps_of(std::size_t filter) const {
    const auto peak = static_cast<float>(1 / std::sqrt(args_.inputs * args_.taps));
    return white_noise(args_.outputs, args_.taps, filter + 1, peak);
  }

  std::shared_ptr<FilterSet> make_filters(double switches) const {
    const Workload workload{args_.inputs, args_.outputs, args_.taps, 0, switches};
    const FilterSet::Shape shape{plan_partitions(workload, pace_), args_.inputs * args_.positions,
                                 args_.outputs, precision()};
    require_memory(shape.bytes(), "the set of filters", "ask for fewer or shorter ones");
    auto filters = std::make_shared<FilterSet>(shape);
    parallel_for(shape.filters, [&](std::size_t filter) { filters->set(filter, taps_of(filter)); });

    double bytes_per_second = 0;
    for (std::size_t index = 0; index < shape.partitioning.levels.size(); ++index) {
      const auto& level = shape.partitioning.levels[index];
      fmt::print("{:3} partitions of {:5} on {}\n", level.partitions, level.size,
                 level.background ? "a worker" : "the audio thread");
      const double reads = args_.inputs * kSampleRate / level.size + switches;
      bytes_per_second += reads * filters->layout(index).size() * sizeof(float);
    }
    fmt::print("filters: {:.1f} MB, read at {:.0f} MB per second of audio\n", shape.bytes() / 1e6,
               bytes_per_second / 1e6);
    return filters;
  }

  /// The weight of a frame in the fade that peaks at frame `step * hop`.
  float weight(std::size_t frame, std::size_t step) const {
    const auto from_peak = static_cast<float>(static_cast<std::int64_t>(frame - step * hop_));
    return std::max(0.0F, 1 - std::abs(from_peak) / static_cast<float>(hop_));
  }

  void feed_fades(Convolver& convolver, std::size_t first, std::span<float> piece) const {
    for (std::size_t step = first / hop_; step <= (first + args_.block - 1) / hop_ + 1; ++step) {
      for (std::size_t input = 0; input < args_.inputs; ++input) {
        const auto block = noise_[input].subspan(first % kNoisePeriod, args_.block);
        for (std::size_t at = 0; at < block.size(); ++at) {
          piece[at] = weight(first + at, step) * block[at];
        }
        convolver.feed(input * args_.positions + step % args_.positions, piece);
      }
    }
  }

  /// Returns the CPU time of all threads for each second, once the filters are full of sound.
  double stream(Convolver& convolver) {
    const std::size_t warm_up = args_.taps / args_.block + 1;
    const auto timed =
        std::max(kProbes, static_cast<std::size_t>(args_.seconds * kSampleRate / args_.block));
    const std::chrono::duration<double> period(args_.block / kSampleRate);
    Signal outputs(args_.outputs, args_.block);
    Samples piece(args_.block);
    callback_shares_.reserve(timed);
    std::clock_t cpu_start = 0;
    const auto start = Clock::now();
    for (std::size_t index = 0; index < warm_up + timed; ++index) {
      if (index == warm_up) cpu_start = std::clock();
      if (args_.paced) std::this_thread::sleep_until(start + index * period);
      const std::size_t frame = index * args_.block;
      const auto called = Clock::now();
      if (moves()) {
        feed_fades(convolver, frame, piece);
        silence(outputs);
        convolver.add_to(outputs);
      } else {
        convolver.process(noise_.slice(frame % kNoisePeriod, args_.block), outputs);
      }
      if (index < warm_up) continue;
      callback_shares_.push_back((Clock::now() - called) / period);
      if ((index - warm_up) % (timed / kProbes) == 0) keep_probe(frame, outputs);
    }
    const double cpu_seconds = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
    return cpu_seconds / (timed * period.count());
  }

  void keep_probe(std::size_t first_frame, ConstView outputs) {
    const std::size_t offset = 37 * probes_.size() % args_.block;
    Probe probe{first_frame + offset, {}, std::vector<double>(args_.outputs)};
    for (std::size_t output = 0; output < args_.outputs; ++output) {
      probe.got.push_back(outputs[output][offset]);
    }
    probes_.push_back(std::move(probe));
  }

  void report_callbacks(const Convolver& convolver) {
    std::ranges::sort(callback_shares_);
    const auto percent = [&](double quantile) {
      const auto rank = static_cast<std::size_t>(quantile * (callback_shares_.size() - 1));
      return 100 * callback_shares_[rank];
    };
    fmt::print("callback, % of its period: median {:.2f} 99.9th {:.2f} worst {:.2f}\n",
               percent(0.5), percent(0.999), percent(1));
    fmt::print("late jobs: {}\n", convolver.late_jobs());
  }

  /// How much of a frame went to a position's filter.
  double share_of(std::size_t position, std::size_t frame) const {
    if (!moves()) return 1;
    const std::size_t step = frame / hop_;
    if (step % args_.positions == position) return weight(frame, step);
    return (step + 1) % args_.positions == position ? weight(frame, step + 1) : 0;
  }

  void convolve_directly(std::size_t filter) {
    const Signal taps = taps_of(filter);
    const auto input = noise_[filter / args_.positions];
    for (Probe& probe : probes_) {
      for (std::size_t tap = 0; tap < args_.taps; ++tap) {
        const std::size_t frame = probe.frame - tap;
        const double sample =
            share_of(filter % args_.positions, frame) * input[frame % kNoisePeriod];
        if (sample == 0) continue;
        for (std::size_t output = 0; output < args_.outputs; ++output) {
          probe.wanted[output] += sample * taps[output][tap];
        }
      }
    }
  }

  void check_probes() {
    for (std::size_t filter = 0; filter < args_.inputs * args_.positions; ++filter) {
      convolve_directly(filter);
    }
    double error = 0;
    double power = 0;
    for (const Probe& probe : probes_) {
      for (std::size_t output = 0; output < args_.outputs; ++output) {
        error += std::pow(probe.got[output] - probe.wanted[output], 2);
        power += std::pow(probe.wanted[output], 2);
      }
    }
    const double error_db = decibels(error / power);
    fmt::print("error against direct convolution: {:.1f} dB\n", error_db);
    if (!(error_db < (args_.floats ? -100 : -80))) throw std::runtime_error("the output is wrong");
  }

  BenchArguments args_;
  Pace pace_;
  Signal noise_;
  std::size_t hop_;
  std::vector<Probe> probes_;
  std::vector<double> callback_shares_;
};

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
  Bench(args).run();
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
      .flag("--paced", args->paced, "Run in real time, and report callback times and late jobs")
      .run([args] { bench(*args); });
}

}  // namespace roomwire
