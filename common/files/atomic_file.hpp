#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace roomwire {

/// A file that appears whole or not at all: write to temporary(), then commit(). Whatever had the
/// name before stays until then. A target such as /dev/null is written directly.
class AtomicFile {
 public:
  /// Makes the target's folder if need be. Throws InputError if it cannot be written.
  explicit AtomicFile(const std::filesystem::path& target);
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  const std::filesystem::path& temporary() const { return temporary_; }
  void commit();

 private:
  std::filesystem::path target_;
  std::filesystem::path temporary_;
};

/// Lets one thread or process at a time read and rewrite the files of a folder, which it makes if
/// need be. The others wait. Where the file system has no locks, it does nothing.
class FolderLock {
 public:
  explicit FolderLock(const std::filesystem::path& folder);
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  int folder_ = -1;
};

/// Throws InputError now, so that long work is not done in vain.
void require_writable(const std::filesystem::path& file);
/// Atomically.
void write_file(const std::filesystem::path& file, std::string_view bytes);
/// Throws InputError if `output` is one of `inputs`, under any name, or one file of a recording
/// among them.
void refuse_overwrite(const std::filesystem::path& output,
                      const std::vector<std::filesystem::path>& inputs);

}  // namespace roomwire
