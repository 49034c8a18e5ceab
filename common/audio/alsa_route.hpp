#pragma once

#include <string>

#include "audio/catalogue.hpp"

namespace roomwire {

/// Where the sound of an ALSA device goes in the end, through whatever plugins it has.
struct AlsaRoute {
  /// "PipeWire" or "PulseAudio", which mix it to their own idea of a layout; or empty.
  std::string server;
  /// Equal for devices that are known to keep the same time.
  std::string clock;
};

/// `device` is PortAudio's name for it. It must not be open.
AlsaRoute trace_alsa_device(const std::string& device, Direction direction);

}  // namespace roomwire
