#include "node/state_claim.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "files/atomic_file.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

/// What tells one node from another of the same room, a line each.
std::vector<std::string> traits_of(const Settings& settings) {
  const NetworkSettings& network = settings.network;
  std::vector<std::string> traits{
      "listen " + network.listen, fmt::format("to {}", fmt::join(network.to, " ")),
      "stream " + network.relay.stream, "key " + settings.security.key_file.string()};
  for (const PortSettings* port : {&settings.audio.input, &settings.audio.output}) {
    traits.push_back(fmt::format("{} {} {} {}", port == &settings.audio.input ? "in" : "out",
                                 port->device, port->file.string(),
                                 fmt::join(port->channels, ",")));
  }
  traits.push_back(
      fmt::format("stats {}", settings.stats.listen ? settings.stats.listen->port : 0));
  return traits;
}

fs::path numbered(fs::path file, int number) {
  if (number == 1) return file;
  return file.replace_filename(
      fmt::format("{}-{}{}", file.stem().string(), number, file.extension().string()));
}

fs::path lock_file_of(const fs::path& file) {
  return file.parent_path() / ("." + file.filename().string() + ".holder");
}

/// Its descriptor, or -1.
int take_lock(const fs::path& file) {
  const int lock = open(lock_file_of(file).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock < 0 || flock(lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return lock;
  close(lock);
  return -1;
}

std::ptrdiff_t likeness(const fs::path& file, const std::vector<std::string>& traits) {
  std::ptrdiff_t shared = 0;
  std::ifstream holder(lock_file_of(file));
  for (std::string line; std::getline(holder, line);) shared += std::ranges::count(traits, line);
  return shared;
}

}  // namespace

StateClaim::StateClaim(const fs::path& usual, const Settings& settings) : file_(usual) {
  if (usual.empty()) return;
  const std::vector<std::string> traits = traits_of(settings);
  const FolderLock one_at_a_time(usual.parent_path());
  std::ptrdiff_t best = -1;
  for (int number = 1;; ++number) {
    const fs::path file = numbered(usual, number);
    std::error_code unreadable;
    const bool known = fs::exists(lock_file_of(file), unreadable);
    if (!known && lock_ >= 0) break;
    const std::ptrdiff_t shared = likeness(file, traits);
    if (const int lock = shared > best ? take_lock(file) : -1; lock >= 0) {
      if (lock_ >= 0) close(lock_);
      lock_ = lock;
      file_ = file;
      best = shared;
    }
    if (!known) break;
  }
  if (file_ != usual) {
    spdlog::info("another node has this room file too, so this one keeps {}", file_.string());
  }
  if (lock_ < 0) return;
  const std::string lines = fmt::format("{}\n", fmt::join(traits, "\n"));
  if (pwrite(lock_, lines.data(), lines.size(), 0) != std::ssize(lines) ||
      ftruncate(lock_, std::ssize(lines)) != 0) {
    spdlog::debug("cannot note who holds {}", file_.string());
  }
}

StateClaim::~StateClaim() {
  if (lock_ >= 0) close(lock_);
}

}  // namespace roomwire
