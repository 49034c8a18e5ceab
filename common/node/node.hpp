#pragma once

#include <functional>
#include <memory>

#include "config/room_arguments.hpp"
#include "node/pipeline.hpp"

namespace roomwire {

using MakePipeline = std::function<std::unique_ptr<Pipeline>(const PipelineContext&)>;

/// Makes `command` a node: declares the arguments that both nodes take, and the action that builds
/// the pipeline and runs it until it ends or a signal comes. Add the node's own flags to the
/// result.
RoomArguments define_node(Command command, NodeKind kind, MakePipeline make);

}  // namespace roomwire
