#include "files/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <random>
#include <system_error>

#include "files/input_error.hpp"
#include "files/recording.hpp"

namespace roomwire {

namespace fs = std::filesystem;

AtomicFile::AtomicFile(const fs::path& target) : target_(target), temporary_(target) {
  std::error_code error;
  const fs::file_status before = fs::status(target, error);
  if (fs::is_directory(before) || !target.has_filename()) {
    throw InputError(fmt::format("'{}' is a folder; give the name of a file", target.string()));
  }
  if (fs::is_other(before)) return;
  if (fs::exists(before)) target_ = fs::canonical(target);  // Keeps a symbolic link a link.
  fs::create_directories(target_.parent_path(), error);
  temporary_ = target_.parent_path() / fmt::format(".roomwire-{:08x}.part", std::random_device{}());
  const int file = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) {
    throw InputError(fmt::format("{}: cannot be written ({}); choose another folder",
                                 target.string(), std::strerror(errno)));
  }
  close(file);
  if (fs::exists(before)) fs::permissions(temporary_, before.permissions(), error);
}

AtomicFile::~AtomicFile() {
  std::error_code ignored;
  if (temporary_ != target_) fs::remove(temporary_, ignored);
}

void AtomicFile::commit() {
  if (temporary_ == target_) return;
  // Without this, a power cut could leave the new name on an empty file.
  const int file = open(temporary_.c_str(), O_RDONLY | O_CLOEXEC);
  const int failure = file < 0 || fsync(file) != 0 ? errno : 0;
  if (file >= 0) close(file);
  if (failure != 0 && failure != EINVAL) {
    throw std::system_error(failure, std::generic_category(), target_.string());
  }
  fs::rename(temporary_, target_);
  temporary_ = target_;
}

FolderLock::FolderLock(const fs::path& folder) {
  std::error_code left_to_the_writer;
  fs::create_directories(folder, left_to_the_writer);
  folder_ = open((folder / ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  while (folder_ >= 0 && flock(folder_, LOCK_EX) != 0 && errno == EINTR) {
  }
}

FolderLock::~FolderLock() {
  if (folder_ >= 0) close(folder_);
}

void require_writable(const fs::path& file) {
  const AtomicFile abandoned(file);
}

void write_file(const fs::path& file, std::string_view bytes) {
  AtomicFile pending(file);
  std::ofstream stream(pending.temporary(), std::ios::binary);
  stream << bytes;
  stream.close();
  if (!stream) throw std::system_error(errno, std::generic_category(), file.string());
  pending.commit();
}

void refuse_overwrite(const fs::path& output, const std::vector<fs::path>& inputs) {
  for (const fs::path& input : inputs) {
    std::error_code missing;
    const auto is_output = [&](const fs::path& file) {
      return fs::equivalent(output, file, missing);
    };
    if (is_output(input) || std::ranges::any_of(files_of_recording(input), is_output)) {
      throw InputError(
          fmt::format("{}: is also an input; give the output another name", output.string()));
    }
  }
}

}  // namespace roomwire
