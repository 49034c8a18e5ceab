#include "files/resources.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// The rest of the first line that starts with `key`.
std::optional<std::string> text_after(const fs::path& file, std::string_view key) {
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    if (line.starts_with(key)) return line.substr(key.size());
  }
  return std::nullopt;
}

double number_after(const fs::path& file, std::string_view key, double otherwise) {
  double number = 0;
  std::istringstream text(text_after(file, key).value_or(""));
  return text >> number ? number : otherwise;
}

/// Cached files count as used, but the kernel gives them up on demand.
double free_in_control_groups() {
  const fs::path old = "/sys/fs/cgroup/memory/memory.stat";
  double least = number_after(old, "hierarchical_memory_limit ", kUnlimited) -
                 number_after(old, "total_rss ", 0);
  fs::path group = "/sys/fs/cgroup";
  for (const fs::path& part : fs::path(text_after("/proc/self/cgroup", "0::").value_or("/"))) {
    group /= part.relative_path();
    const double used = number_after(group / "memory.current", "", 0) -
                        number_after(group / "memory.stat", "inactive_file ", 0) -
                        number_after(group / "memory.stat", "active_file ", 0);
    least = std::min(least, number_after(group / "memory.max", "", kUnlimited) - used);
  }
  return least;
}

double free_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  return static_cast<double>(limit.rlim_cur) -
         1024 * number_after("/proc/self/status", "VmSize:", 0);
}

}  // namespace

double available_memory() {
  const double machine = 1024 * number_after("/proc/meminfo", "MemAvailable:", kUnlimited);
  return std::max(0.0, std::min({machine, free_in_control_groups(), free_address_space()}));
}

void require_memory(double bytes, std::string_view what, std::string_view remedy) {
  if (const double free = available_memory(); bytes > free) {
    throw InputError(fmt::format("{} needs {} of memory, and {} is free; {}", what,
                                 size_text(bytes), size_text(free), remedy));
  }
}

void require_time(double seconds, std::string_view what, std::string_view remedy) {
  constexpr double kHour = 3600;
  if (seconds <= kHour) return;
  throw InputError(
      fmt::format("{} would take about {:.1f} hours of CPU time, and the limit is 1; {}", what,
                  seconds / kHour, remedy));
}

void require_disk(const fs::path& file, double bytes) {
  std::error_code error;
  fs::path existing = fs::absolute(file, error);
  if (fs::is_other(existing, error)) return;
  while (!fs::exists(existing, error) && existing.has_relative_path())
    existing = existing.parent_path();
  const auto free = static_cast<double>(fs::space(existing, error).available);
  if (!error && bytes > free) {
    throw InputError(
        fmt::format("{} needs {} of disk, and {} is free; free some, or write it elsewhere",
                    file.string(), size_text(bytes), size_text(free)));
  }
}

std::string size_text(double bytes) {
  if (bytes < 1000) return fmt::format("{:.0f} bytes", bytes);
  for (const char* unit : {"kB", "MB", "GB"}) {
    bytes /= 1000;
    if (bytes < 999.5) return fmt::format("{:.{}f} {}", bytes, bytes < 9.95 ? 1 : 0, unit);
  }
  return fmt::format("{:.1f} TB", bytes / 1000);
}

}  // namespace roomwire
