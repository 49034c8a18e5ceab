#include "node/memory_lock.hpp"

#include <spdlog/spdlog.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <fstream>
#include <string>

namespace roomwire {
namespace {

/// What is mapped and not locked. The kernel's own few pages never are.
std::size_t unlocked_kb() {
  std::size_t mapped = 0;
  std::size_t locked = 0;
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (word == "VmSize:") status >> mapped;
    if (word == "VmLck:") status >> locked;
  }
  return mapped - std::min(mapped, locked);
}

}  // namespace

void MemoryLock::renew(Clock::time_point now) {
  if (settled_ || now < next_) return;
  next_ = now + std::chrono::milliseconds(500);
  if (unlocked_kb() <= unlockable_kb_) return;
  // Under a limit, MCL_FUTURE would make allocations fail, so there it is locked again as it grows.
  rlimit limit{};
  settled_ = getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY;
  if (mlockall(MCL_CURRENT | MCL_ONFAULT | (settled_ ? MCL_FUTURE : 0)) == 0) {
    unlockable_kb_ = std::min<std::size_t>(unlocked_kb(), 128);
    return;
  }
  settled_ = true;
  spdlog::warn(
      "locking memory was refused, so swapping could cause dropouts; put '@audio - memlock "
      "unlimited' in /etc/security/limits.d/audio.conf, join the group 'audio' and log in again");
}

}  // namespace roomwire
