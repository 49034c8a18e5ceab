#include "net/allow_list.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "net/checks.hpp"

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

bool share_prefix(const Bytes& one, const Bytes& other, unsigned prefix) {
  for (unsigned bit = 0; bit < prefix; ++bit) {
    if (((one[bit / 8] ^ other[bit / 8]) & (0x80U >> bit % 8)) != 0) return false;
  }
  return true;
}

}  // namespace

AllowList::AllowList(std::vector<std::string> entries, bool live) {
  if (entries.empty()) entries = {"127.0.0.0/8", "::1"};
  for (const std::string& entry : entries) {
    const std::size_t slash = entry.find('/');
    const std::string text = entry.substr(0, slash);
    // A mistyped number will never come right.
    const bool named = slash == std::string::npos && !is_v6(text) &&
                       text.find_first_not_of("0123456789.") != std::string::npos;
    const NamedAddress host = awaited_name(HostPort{text, 1}.text(), live && named);
    const unsigned width = host.address().is_v6() ? 128 : 32;
    unsigned prefix = width;
    if (slash != std::string::npos) {
      const char* end = entry.data() + entry.size();
      const auto read = std::from_chars(entry.data() + slash + 1, end, prefix);
      if (read.ec != std::errc() || read.ptr != end || prefix > width) {
        throw InputError(in_quotes(entry) + " is not a network, such as 10.0.0.0/24");
      }
    }
    networks_.push_back({host, 128 - width + prefix});
  }
}

void AllowList::refresh(double now) {
  for (Network& network : networks_) network.host.refresh(now);
}

bool AllowList::admits(const std::string& sender) const {
  const Bytes address = bytes_of(sender);
  return std::ranges::any_of(networks_, [&](const Network& network) {
    return std::ranges::any_of(network.host.all(), [&](const Address& allowed) {
      return share_prefix(address, bytes_of(allowed.host), network.prefix);
    });
  });
}

}  // namespace roomwire
