#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "files/resources.hpp"
#include "realtime/parallel.hpp"
#include "room-tool/bench/bench.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kNoisePeriod = 1 << 16;
constexpr std::size_t kProbes = 8;

/// Noise through dense random filters. Each input has `positions` filters of its own, and walks
/// round them in triangular fades.
class Bench {
 public:
  explicit Bench(BenchArguments arguments)
      : args_(std::move(arguments)),
        timer_(args_),
        noise_(white_noise(args_.inputs, kNoisePeriod, 0)),
        hop_(std::lround(kBenchRate / args_.switch_hz)) {}

  double run() {
    const double switches = moves() ? args_.inputs * kBenchRate / hop_ : 0;
    const auto filters = make_filters(switches);
    // Two filters share a fade, and all inputs may switch to a third in the same block.
    Convolver convolver(filters, {(moves() ? 3 : 1) * args_.inputs, switches}, timer_.pace());
    const double cpu_per_second = stream(convolver);
    if (args_.paced) fmt::print("late jobs: {}\n", convolver.late_jobs());
    check_probes();
    return cpu_per_second;
  }

 private:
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
    const FilterSet::Shape shape{plan_partitions(workload, timer_.pace()),
                                 args_.inputs * args_.positions, args_.outputs, precision()};
    require_memory(shape.bytes(), "the set of filters", "ask for fewer or shorter ones");
    auto filters = std::make_shared<FilterSet>(shape);
    parallel_for(shape.filters, [&](std::size_t filter) { filters->set(filter, taps_of(filter)); });

    double bytes_per_second = 0;
    for (std::size_t index = 0; index < shape.partitioning.levels.size(); ++index) {
      const auto& level = shape.partitioning.levels[index];
      fmt::print("{:3} partitions of {:5} on {}\n", level.partitions, level.size,
                 level.background ? "a worker" : "the audio thread");
      const double reads = args_.inputs * kBenchRate / level.size + switches;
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

  double stream(Convolver& convolver) {
    Signal outputs(args_.outputs, args_.block);
    Samples piece(args_.block);
    const auto process = [&](std::size_t frame) {
      if (!moves())
        return convolver.process(noise_.slice(frame % kNoisePeriod, args_.block), outputs);
      feed_fades(convolver, frame, piece);
      silence(outputs);
      convolver.add_to(outputs);
    };
    return timer_.run(process, [&](std::size_t frame) {
      if (frame / args_.block % (timer_.timed_blocks() / kProbes) == 0) keep_probe(frame, outputs);
    });
  }

  void keep_probe(std::size_t first_frame, ConstView outputs) {
    const std::size_t offset = 37 * probes_.size() % args_.block;
    Probe probe{first_frame + offset, {}, std::vector<double>(args_.outputs)};
    for (std::size_t output = 0; output < args_.outputs; ++output) {
      probe.got.push_back(outputs[output][offset]);
    }
    probes_.push_back(std::move(probe));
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
    require_error_under(args_.floats ? -100 : -80, decibels(error / power));
  }

  BenchArguments args_;
  BlockTimer timer_;
  Signal noise_;
  std::size_t hop_;
  std::vector<Probe> probes_;
};

}  // namespace

double bench_convolver(const BenchArguments& arguments) {
  return Bench(arguments).run();
}

}  // namespace roomwire
