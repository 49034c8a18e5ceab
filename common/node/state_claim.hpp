#pragma once

#include <filesystem>

#include "config/settings.hpp"

namespace roomwire {

/// A file of the state folder that no other running node has.
///
/// Nodes that share a room file would share its state. The first takes `usual`, and the others
/// "NAME-2" and so on. At a later start, each takes the free one that was last held by the node
/// whose addresses, key and devices are most like its own.
class StateClaim {
 public:
  /// If `usual` is empty, so is file().
  StateClaim(const std::filesystem::path& usual, const Settings& settings);
  ~StateClaim();
  StateClaim(const StateClaim&) = delete;
  StateClaim& operator=(const StateClaim&) = delete;

  const std::filesystem::path& file() const { return file_; }

 private:
  std::filesystem::path file_;
  int lock_ = -1;
};

}  // namespace roomwire
