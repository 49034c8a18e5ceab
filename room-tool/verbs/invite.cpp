#include <fmt/core.h>

#include <memory>

#include "config/command_line.hpp"
#include "net/address.hpp"
#include "net/invitation.hpp"

namespace roomwire {
namespace {

struct InviteOptions {
  std::string address;
  std::filesystem::path file;
};

void invite(const InviteOptions& options) {
  write_invitation(options.file, options.address);
  fmt::print(
      "Wrote {0}. It is a secret: whoever has it can listen and play.\n"
      "Send it by a private way, such as scp, and let UDP port {1} in to this machine.\n"
      "  Here:   duplex-node ROOM.yaml --listen '[::]:{1}' --key {0}\n"
      "  There:  duplex-node ROOM.yaml --join {2}\n",
      options.file.string(), parse_host_port(options.address).port,
      options.file.filename().string());
}

}  // namespace

void add_invite_verb(Command tool) {
  const auto options = std::make_shared<InviteOptions>();
  tool.verb("invite", "Write the address and the key with which a far site joins this one")
      .required("HOST:PORT", options->address, "Where the far site reaches this one")
      .required("FILE", options->file, "Where to write it, such as oslo.invite")
      .run([options] { invite(*options); });
}

}  // namespace roomwire
