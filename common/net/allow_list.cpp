#include "net/allow_list.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/address.hpp"

namespace roomwire {
namespace {

using Bytes = std::array<std::uint8_t, 16>;

bool is_v6(const std::string& number) {
  return number.find(':') != std::string::npos;
}

Bytes bytes_of(const std::string& number) {
  const std::string text = is_v6(number) ? number.substr(0, number.find('%')) : "::ffff:" + number;
  Bytes bytes{};
  inet_pton(AF_INET6, text.c_str(), bytes.data());
  return bytes;
}

}  // namespace

AllowList::AllowList(std::vector<std::string> entries) {
  if (entries.empty()) entries = {"127.0.0.0/8", "::1"};
  for (const std::string& entry : entries) {
    const std::size_t slash = entry.find('/');
    const std::string number = resolve({entry.substr(0, slash)}).host;
    const unsigned width = is_v6(number) ? 128 : 32;
    unsigned prefix = width;
    if (slash != std::string::npos) {
      const char* end = entry.data() + entry.size();
      const auto read = std::from_chars(entry.data() + slash + 1, end, prefix);
      if (read.ec != std::errc() || read.ptr != end || prefix > width) {
        throw InputError(in_quotes(entry) + " is not a network, such as 10.0.0.0/24");
      }
    }
    networks_.push_back({bytes_of(number), 128 - width + prefix});
  }
}

bool AllowList::admits(const std::string& sender) const {
  const Bytes address = bytes_of(sender);
  return std::ranges::any_of(networks_, [&](const Network& network) {
    for (unsigned bit = 0; bit < network.prefix; ++bit) {
      if (((address[bit / 8] ^ network.address[bit / 8]) & (0x80U >> bit % 8)) != 0) return false;
    }
    return true;
  });
}

}  // namespace roomwire
