#include "net/invitation.hpp"

#include <fmt/core.h>

#include <optional>

#include "files/input_error.hpp"
#include "files/mail.hpp"
#include "files/text.hpp"
#include "net/address.hpp"
#include "stream/wire/secret_key.hpp"

namespace roomwire {
namespace {

constexpr std::string_view kLabel = "address:";

std::string_view take_word(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \n"), text.size()));
  // Lines may have been joined with no space.
  const std::string_view word = text.substr(0, text.find_first_of(" \n"));
  const std::string_view taken = word.substr(0, word.find("roomwire-key", 1));
  text.remove_prefix(taken.size());
  return taken;
}

/// A mail program may have made a link of it, or a sentence have ended after it.
std::optional<std::string> address_in(std::string_view word) {
  if (const auto link = word.find("]("); link != std::string_view::npos) {
    word = word.substr(1, link - 1);
  }
  if (const auto scheme = word.find("://"); scheme != std::string_view::npos) {
    word.remove_prefix(scheme + 3);
  }
  try {
    return parse_host_port(std::string(word.substr(0, word.find_last_not_of(".,;/\\") + 1))).text();
  } catch (const InputError&) {
    return std::nullopt;  // Its message would quote the word, which may hold the key.
  }
}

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
  const std::string message = read_message(file);
  const std::string lower = lower_case(message);
  // A greeting or a signature may have addresses too. The invitation's is the one before its key.
  std::optional<std::string> other;
  for (auto at = lower.find(kLabel); at != std::string::npos; at = lower.find(kLabel, at + 1)) {
    const std::string_view before = std::string_view(message).substr(0, at);
    if (before.ends_with('#') || before.ends_with("# ")) continue;  // It is commented out.
    std::string_view rest = std::string_view(message).substr(at + kLabel.size());
    const std::optional<std::string> address = address_in(take_word(rest));
    if (address && take_word(rest).starts_with("roomwire-")) return *address;
    if (!other) other = address;
  }
  if (other) return *other;
  throw InputError(fmt::format(
      "{}: it has no line 'address: HOST:PORT'; ask for the file that 'room-tool invite' wrote, or "
      "use --to and --key",
      file.string()));
}

}  // namespace roomwire
