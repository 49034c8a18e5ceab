#pragma once

#include <filesystem>
#include <vector>

namespace roomwire {

// A recording is one sound file, or several that start together, as a DAW exports its tracks. One
// path names either kind: a file, a folder, a pattern such as "mic-*.wav", or a joined list.

/// The files of a recording, in the order of their channels. Those of a folder or a pattern are
/// sorted by name, with "mic-2" before "mic-10". A path that finds nothing is returned as it is.
std::vector<std::filesystem::path> files_of_recording(const std::filesystem::path& recording);

/// One path for files that were listed one by one. Their order is kept, unless it is that of a
/// shell's wildcard, which puts "mic-10" before "mic-2".
std::filesystem::path joined_recording(std::vector<std::filesystem::path> files);

}  // namespace roomwire
