#pragma once

#include <filesystem>

#include "dsp/signal.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

// A sound check's paths are kept as a WAV file. It has a channel for each microphone, and holds
// the loudspeakers' impulse responses one after another, so any editor can show it.

void write_check(const std::filesystem::path& file, const FilterMatrix& paths, double sample_rate);
/// Throws InputError if it cannot be read, or was made for another shape.
FilterMatrix read_check(const std::filesystem::path& file, const EchoShape& shape);

}  // namespace roomwire
