#include "net/invitation.hpp"

#include <fmt/core.h>

#include <sstream>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/address.hpp"
#include "stream/wire/secret_key.hpp"

namespace roomwire {
namespace {

constexpr std::string_view kLabel = "address:";

}  // namespace

void write_invitation(const std::filesystem::path& file, const std::string& address) {
  const HostPort site = parse_host_port(address);
  if (site.host == "0.0.0.0" || site.host == "::") {
    throw InputError(fmt::format(
        "{} is no address to call; give the name or number by which the far site reaches this one",
        in_quotes(address)));
  }
  SecretKey::generate().write(
      file, fmt::format("# A Roomwire invitation. Keep it secret.\n{} {}\n", kLabel, site.text()));
}

std::string invited_address(const std::filesystem::path& file) {
  std::istringstream lines(read_text(file, 4096).utf8);
  for (std::string line; std::getline(lines, line);) {
    if (!trimmed(line).starts_with(kLabel)) continue;
    try {
      return parse_host_port(std::string(trimmed(trimmed(line).substr(kLabel.size())))).text();
    } catch (const InputError&) {
      break;  // Its message would quote the line, which a mail program may have joined to the key.
    }
  }
  throw InputError(fmt::format(
      "{}: it has no line 'address: HOST:PORT'; ask for the file that 'room-tool invite' wrote, or "
      "use --to and --key",
      file.string()));
}

}  // namespace roomwire
