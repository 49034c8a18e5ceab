#include "control/address.hpp"

#include <fmt/core.h>

#include <charconv>

namespace roomwire {
namespace {

bool is_plain(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
         (letter >= '0' && letter <= '9') || letter == '-' || letter == '_' || letter == '.';
}

std::string decoded(std::string_view part) {
  std::string name;
  for (std::size_t i = 0; i < part.size(); ++i) {
    unsigned char byte = 0;
    const char* digits = part.data() + i + 1;
    const bool encoded = part[i] == '%' && i + 2 < part.size() &&
                         std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    name += encoded ? static_cast<char>(byte) : part[i];
    if (encoded) i += 2;
  }
  return name;
}

}  // namespace

std::string address_part(std::string_view name) {
  std::string part;
  for (const char letter : name) {
    part += is_plain(letter) ? std::string(1, letter)
                             : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
  }
  return part;
}

std::string canonical_address(std::string_view address) {
  std::string result;
  for (;;) {
    const std::size_t slash = address.find('/');
    result += address_part(decoded(address.substr(0, slash)));
    if (slash == std::string_view::npos) return result;
    result += '/';
    address.remove_prefix(slash + 1);
  }
}

}  // namespace roomwire
