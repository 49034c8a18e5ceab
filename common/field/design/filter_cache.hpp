#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "dsp/signal.hpp"

namespace roomwire {

/// Designed filters on disk, under a hash of all that went into them. A file that is missing or
/// damaged, or that cannot be written, costs only the time to design again. Storing prunes the
/// folder to 1 GB, and to what was used in the last 90 days.
class FilterCache {
 public:
  /// An empty folder keeps nothing.
  FilterCache(const std::filesystem::path& folder, std::uint64_t key);

  std::optional<FilterMatrix> load(std::size_t inputs, std::size_t outputs, std::size_t taps) const;
  void store(const FilterMatrix& filters) const;

 private:
  std::uint64_t checksum(const FilterMatrix& filters) const;

  std::uint64_t key_;
  std::filesystem::path file_;
};

}  // namespace roomwire
