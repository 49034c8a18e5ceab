#pragma once

#include <memory>

#include "node/pipeline.hpp"

namespace roomwire {

/// Streams of sources in; loudspeaker feeds out. With `once`, it is done when every stream that
/// began has ended.
std::unique_ptr<Pipeline> make_decoder(const PipelineContext& context, bool once);

}  // namespace roomwire
