#pragma once

#include <memory>

#include "node/pipeline.hpp"

namespace roomwire {

/// Microphones and positions in; a stream of sources out.
std::unique_ptr<Pipeline> make_encoder(const PipelineContext& context);

}  // namespace roomwire
