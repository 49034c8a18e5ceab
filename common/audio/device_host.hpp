#pragma once

#include "audio/exchange.hpp"

namespace roomwire {

/// The life of a device process: answers the request, and runs the device until its standard input
/// is closed.
[[noreturn]] void host_device(Exchange& exchange);

}  // namespace roomwire
