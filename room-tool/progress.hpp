#pragma once

#include "realtime/parallel.hpp"

namespace roomwire {

/// Reports on standard error once a task has lasted a second: in place on a terminal, and as a
/// line every few seconds elsewhere.
Progress console_progress();

}  // namespace roomwire
