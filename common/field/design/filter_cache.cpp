#include "field/design/filter_cache.hpp"

#include <spdlog/spdlog.h>

#include <fstream>

#include "files/atomic_file.hpp"
#include "files/cache.hpp"

namespace roomwire {

namespace {

constexpr std::string_view kExtension = ".filters";
constexpr std::uintmax_t kMostBytes = 1'000'000'000;

}  // namespace

// A file is the checksum, then the taps, both as they lie in memory.

FilterCache::FilterCache(const std::filesystem::path& folder, std::uint64_t key)
    : key_(key), file_(folder.empty() ? folder : folder / (hash_text(key).append(kExtension))) {}

std::optional<FilterMatrix> FilterCache::load(std::size_t inputs, std::size_t outputs,
                                              std::size_t taps) const {
  std::ifstream stream(file_, std::ios::binary);
  if (!stream) return std::nullopt;
  std::uint64_t stored = 0;
  stream.read(reinterpret_cast<char*>(&stored), sizeof stored);
  FilterMatrix filters(inputs, Signal(outputs, taps));
  for (Signal& filter : filters) {
    stream.read(reinterpret_cast<char*>(filter.samples().data()), filter.samples().size_bytes());
  }
  if (stream && stored == checksum(filters)) {
    mark_as_used(file_);
    return filters;
  }
  spdlog::warn("the cached filters in {} are damaged; designing them again", file_.string());
  return std::nullopt;
}

void FilterCache::store(const FilterMatrix& filters) const {
  if (file_.empty()) return;
  const std::uint64_t sum = checksum(filters);
  std::string bytes(reinterpret_cast<const char*>(&sum), sizeof sum);
  for (const Signal& filter : filters) {
    bytes.append(reinterpret_cast<const char*>(filter.samples().data()),
                 filter.samples().size_bytes());
  }
  try {
    write_file(file_, bytes);
    prune_cache(file_.parent_path(), kExtension, kMostBytes);
  } catch (const std::runtime_error& error) {
    spdlog::warn("the filters are not cached, so the next start is slow too: {}", error.what());
  }
}

std::uint64_t FilterCache::checksum(const FilterMatrix& filters) const {
  Hasher hasher;
  hasher.integer(key_);
  for (const Signal& filter : filters) hasher.samples(filter.samples());
  return hasher.digest();
}

}  // namespace roomwire
