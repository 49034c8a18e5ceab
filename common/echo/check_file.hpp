#pragma once

#include <filesystem>

#include "echo/checked_paths.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

// A sound check's paths are kept as a WAV file. It has a channel for each microphone, and holds
// the loudspeakers' impulse responses one after another, so any editor can show it. Each
// begins with the delay, as digital silence.

void write_check(const std::filesystem::path& file, const CheckedPaths& paths, double sample_rate);
/// Throws InputError if it cannot be read, or was made for another shape.
CheckedPaths read_check(const std::filesystem::path& file, const EchoShape& shape);

}  // namespace roomwire
