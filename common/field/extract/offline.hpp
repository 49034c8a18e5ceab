#pragma once

#include <functional>

#include "field/extract/extractor.hpp"
#include "field/render/renderer.hpp"

namespace roomwire {

// Drives the live engines over a recording, as fast as they go. Results are aligned to the time of
// emission.

/// A recording on its way through, a block at a time.
struct OfflinePass {
  std::size_t channels = 0;
  std::size_t frames = 0;
  /// Fills the next block, with silence past the end.
  std::function<void(View)> read;
  /// May change the block on its way.
  std::function<void(View)> write;
  Progress progress;
};

/// From one signal to another, which must be long enough for all that is written.
OfflinePass memory_pass(ConstView input, View output);

/// Writes as many frames as the pass has.
void extract_offline(Extractor& extractor, std::size_t block, Trajectory& trajectory,
                     const OfflinePass& pass);
/// Writes the pass's frames and the ringing after them. `ambience` is asked before each block.
void render_offline(Renderer& renderer, std::size_t block, Trajectory& trajectory,
                    const OfflinePass& pass,
                    const std::function<ConstView(std::int64_t frame)>& ambience = {});

/// The same in memory, with an engine that is built for the one use.
Signal extract(const Scene& scene, const ExtractionSettings& settings, Trajectory& trajectory,
               ConstView microphones);
Signal render(const Scene& scene, Trajectory& trajectory, ConstView sources);

}  // namespace roomwire
