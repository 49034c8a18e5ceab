#include "field/extract/offline.hpp"

namespace roomwire {
namespace {

/// Drops the first `skip` frames that `process` gives, and writes the next `frames`.
void play(const OfflinePass& pass, Signal output, std::size_t skip, std::size_t frames,
          std::string_view task,
          const std::function<void(ConstView, std::int64_t, View)>& process) {
  const std::size_t block = output.frames();
  const std::size_t end = skip + frames;
  Signal input(pass.channels, block);
  for (std::size_t frame = 0; frame < end; frame += block) {
    pass.read(input);
    process(input, static_cast<std::int64_t>(frame), output);
    const std::size_t first = std::max(frame, skip);
    const std::size_t last = std::min(frame + block, end);
    if (first < last) pass.write(output.slice(first - frame, last - first));
    if (pass.progress) pass.progress(task, static_cast<double>(last) / static_cast<double>(end));
  }
}

}  // namespace

OfflinePass memory_pass(ConstView input, View output) {
  return {.channels = input.channels(),
          .frames = input.frames(),
          .read =
              [input](View block) mutable {
                const std::size_t frames = std::min(block.frames(), input.frames());
                silence(block);
                copy(input.slice(0, frames), block);
                input = input.slice(frames, input.frames() - frames);
              },
          .write =
              [output](ConstView block) mutable {
                copy(block, output);
                output = output.slice(block.frames(), output.frames() - block.frames());
              }};
}

void extract_offline(Extractor& extractor, std::size_t block, Trajectory& trajectory,
                     const OfflinePass& pass) {
  play(pass, Signal(extractor.source_gains().size(), block), extractor.delay(), pass.frames,
       "extracting", [&](ConstView microphones, std::int64_t /*frame*/, View sources) {
         extractor.process(microphones, sources, trajectory);
       });
}

void render_offline(Renderer& renderer, std::size_t block, Trajectory& trajectory,
                    const OfflinePass& pass,
                    const std::function<ConstView(std::int64_t frame)>& ambience) {
  play(pass, Signal(renderer.channels(), block), 0, pass.frames + renderer.ring_out(), "rendering",
       [&](ConstView sources, std::int64_t frame, View feeds) {
         renderer.process(sources, frame, trajectory, feeds,
                          ambience ? ambience(frame) : ConstView());
       });
}

Signal extract(const Scene& scene, const ExtractionSettings& settings, Trajectory& trajectory,
               ConstView microphones) {
  const Pace pace{.sample_rate = scene.bank->shape().sample_rate};
  Extractor extractor(scene, settings, {.pace = pace});
  Signal sources(scene.sources.size(), microphones.frames());
  extract_offline(extractor, pace.block, trajectory, memory_pass(microphones, sources));
  return sources;
}

Signal render(const Scene& scene, Trajectory& trajectory, ConstView sources) {
  const Pace pace{.sample_rate = scene.bank->shape().sample_rate};
  Renderer renderer(scene, {.pace = pace});
  Signal feeds(renderer.channels(), sources.frames() + renderer.ring_out());
  render_offline(renderer, pace.block, trajectory, memory_pass(sources, feeds));
  return feeds;
}

}  // namespace roomwire
