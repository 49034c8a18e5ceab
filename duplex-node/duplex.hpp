#pragma once

#include <filesystem>
#include <memory>

#include "node/pipeline.hpp"

namespace roomwire {

/// An encoder and a decoder on one sound card and one port, with echo control between them.
/// `invitation` may be empty.
std::unique_ptr<Pipeline> make_duplex(const PipelineContext& context,
                                      const std::filesystem::path& invitation);

}  // namespace roomwire
