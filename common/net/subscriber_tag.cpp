#include "net/subscriber_tag.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "files/cache.hpp"
#include "stream/wire/secret_key.hpp"

namespace roomwire {

SubscriberTag::SubscriberTag(const std::string& stream)
    : claim_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)), text_(hash_text(random_id())) {
  constexpr std::uint64_t kMostOnOneMachine = 256;
  // Cloned machines share their names and ids, but not this. Containers differ in their network.
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  std::error_code unknown;
  const std::string network = std::filesystem::read_symlink("/proc/self/ns/net", unknown).string();
  if (boot.empty() || unknown) return;
  for (std::uint64_t slot = 0; slot < kMostOnOneMachine; ++slot) {
    const std::string tag =
        hash_text(Hasher().text(boot).text(network).text(stream).integer(slot).digest());
    sockaddr_un abstract{.sun_family = AF_UNIX};
    ("roomwire-" + tag).copy(&abstract.sun_path[1], sizeof abstract.sun_path - 1);
    if (bind(claim_, reinterpret_cast<const sockaddr*>(&abstract), sizeof abstract) != 0) continue;
    text_ = tag;
    return;
  }
}

SubscriberTag::~SubscriberTag() {
  if (claim_ >= 0) close(claim_);
}

}  // namespace roomwire
