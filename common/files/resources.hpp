#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace roomwire {

// Sizes are bytes in a double, so that a product of absurd dimensions cannot wrap.

inline double sample_bytes(std::size_t channels, std::size_t frames) {
  return static_cast<double>(channels) * static_cast<double>(frames) * sizeof(float);
}

/// What this process can still take without swapping, within its control group's and its own
/// limits.
double available_memory();
/// Throws InputError, as in "the bank needs 4.4 GB of memory, and 2.1 GB is free; <remedy>".
void require_memory(double bytes, std::string_view what,
                    std::string_view remedy = "make it smaller, or free some memory");
/// Throws InputError if an estimate of CPU time is over an hour, which nobody means to wait.
void require_time(double seconds, std::string_view what, std::string_view remedy);
/// Throws InputError unless the disk that will hold `file` has the space.
void require_disk(const std::filesystem::path& file, double bytes);
/// As in "4.4 GB".
std::string size_text(double bytes);

}  // namespace roomwire
