#include <fmt/core.h>

#include <cmath>

#include "dsp/generators.hpp"
#include "dsp/kernels.hpp"
#include "field/design/extraction_settings.hpp"
#include "field/render/fading.hpp"
#include "field/render/renderer.hpp"
#include "files/resources.hpp"
#include "room-tool/bench/bench.hpp"
#include "room/image_model.hpp"

namespace roomwire {
namespace {

constexpr Vec3 kAisleStart{14, 10};
constexpr Vec3 kAisleEnd{14, 6};
/// The tail of a large bank is kept in few bits.
constexpr double kMostErrorDb = -50;

/// The hall of the moving-source paper, at the nodes' default rate of knots.
Scene hall(const BenchArguments& arguments) {
  const SimulatedRoom room{
      .size = {30, 20},
      .taps = arguments.taps,
      .sample_rate = kBenchRate,
      .speed_of_sound = 340,
      .microphones = microphone_circle({10, 8}, 2, arguments.outputs, -165, Pattern::kCardioid)};
  return {simulated_bank(room, line_points(kAisleStart, kAisleEnd, arguments.positions)),
          std::vector<Source>(arguments.inputs, {.position = kAisleStart, .moves = true}),
          MotionSettings{}.at(kBenchRate)};
}

/// The sources walk up and down the aisle, evenly spread, and pass `switch_hz` positions a second.
class Walks : public Trajectory {
 public:
  Walks(const BenchArguments& arguments, const Motion& motion)
      : sources_(arguments.inputs),
        aisles_per_knot_(arguments.switch_hz * motion.hop / kBenchRate /
                         (arguments.positions - 1)) {}

  Vec3 at(std::size_t source, std::int64_t knot) override {
    // No knot falls on a position, so that each has to be blended.
    const double walked = (knot + 0.3) * aisles_per_knot_ + static_cast<double>(source) / sources_;
    return kAisleStart + std::abs(std::remainder(walked, 2)) * (kAisleEnd - kAisleStart);
  }

 private:
  std::size_t sources_;
  double aisles_per_knot_;
};

/// The last frames by the definition: each knot's share of a source, through the response there.
Signal last_frames(const Scene& scene, Walks& walks, ConstView sources, std::size_t frames) {
  const Bank::Shape& shape = scene.bank->shape();
  const PositionIndex index(shape.positions);
  const std::size_t heard = shape.taps + frames - 1;
  const auto first = static_cast<std::int64_t>(sources.frames() - heard);
  Signal wanted(shape.channels, frames);
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    for_each_knot(scene.motion, first, heard, [&](std::int64_t knot) {
      const Signal response = response_of(*scene.bank, index.blend(walks.at(source, knot)));
      Samples share(heard);
      add_share(scene.motion, knot, first, sources[source].last(heard), share);
      std::ranges::reverse(share);
      for (std::size_t channel = 0; channel < shape.channels; ++channel) {
        for (std::size_t frame = 0; frame < frames; ++frame)
          wanted[channel][frame] +=
              dot(response[channel], std::span(share).subspan(frames - 1 - frame));
      }
    });
  }
  return wanted;
}

}  // namespace

double bench_renderer(const BenchArguments& arguments) {
  constexpr std::size_t kCheckedFrames = 16;
  const BlockTimer timer(arguments);
  require_memory(sample_bytes(arguments.inputs, timer.frames()), "the noise", "time fewer seconds");
  const Signal sources = white_noise(arguments.inputs, timer.frames(), 0);
  const Scene scene = hall(arguments);
  Walks walks(arguments, scene.motion);
  Renderer renderer(scene, {.pace = timer.pace()});
  Signal feeds(arguments.outputs, arguments.block);
  const auto process = [&](std::size_t frame) {
    renderer.process(sources.slice(frame, arguments.block), static_cast<std::int64_t>(frame), walks,
                     feeds);
  };
  const double cpu_per_second = timer.run(process, [](std::size_t /*frame*/) {});
  if (arguments.paced) fmt::print("late jobs: {}\n", renderer.late_jobs());
  require_error_under(kMostErrorDb,
                      -snr_db(last_frames(scene, walks, sources, kCheckedFrames),
                              feeds.slice(arguments.block - kCheckedFrames, kCheckedFrames)));
  return cpu_per_second;
}

}  // namespace roomwire
