#include "net/relay_protocol.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <charconv>
#include <utility>

#include "stream/wire/envelope.hpp"

namespace roomwire {
namespace {

/// Takes "5:hello" from the front of `text`.
std::optional<std::string_view> take_string(std::string_view& text) {
  std::size_t size = 0;
  const auto [colon, error] = std::from_chars(text.data(), text.data() + text.size(), size);
  const std::string_view rest = text.substr(static_cast<std::size_t>(colon - text.data()));
  if (error != std::errc() || !rest.starts_with(':') || size >= rest.size()) return std::nullopt;
  text = rest.substr(1 + size);
  return rest.substr(1, size);
}

/// Takes a value of any kind from the front of `text`.
bool take_details(std::string_view& text, const std::string& path, std::size_t depth,
                  RelayMessage& message) {
  constexpr std::size_t kDeepest = 16;
  constexpr std::size_t kLongestPath = 400;
  if (text.empty() || depth > kDeepest) return false;
  const auto keep = [&](std::string_view value) {
    if (path.size() < kLongestPath) message.details.emplace(path, value);
    return true;
  };
  if (const std::optional<std::string_view> value = take_string(text)) return keep(*value);
  const char kind = text.front();
  text.remove_prefix(1);
  if (kind == 'i') {
    const std::size_t end = text.find('e');
    return end != std::string_view::npos &&
           keep(std::exchange(text, text.substr(end + 1)).substr(0, end));
  }
  if (kind != 'l' && kind != 'd') return false;
  while (!text.starts_with('e')) {
    std::string below = path.substr(0, kLongestPath);
    if (kind == 'd') {
      const std::optional<std::string_view> key = take_string(text);
      if (!key) return false;
      below.append("/").append(*key);
    }
    if (!take_details(text, below, depth + 1, message)) return false;
  }
  text.remove_prefix(1);
  return true;
}

/// The word that follows the last `prefix`.
std::string_view word_after(std::string_view text, std::string_view prefix) {
  const std::size_t at = text.rfind(prefix);
  if (at == std::string_view::npos) return "";
  text.remove_prefix(at + prefix.size());
  return text.substr(0, text.find_first_of(" \r\n"));
}

}  // namespace

std::int64_t RelayMessage::number(const std::string& path) const {
  std::int64_t value = 0;
  if (const auto [first, end] = details.equal_range(path); first != end) {
    std::from_chars(first->second.data(), first->second.data() + first->second.size(), value);
  }
  return value;
}

std::string encode_relay_message(const RelayMessage& message) {
  std::string text = message.cookie + " d";
  for (const auto& [key, value] : message.fields) {
    text += fmt::format("{}:{}{}:{}", key.size(), key, value.size(), value);
  }
  return text + "e";
}

std::optional<RelayMessage> parse_relay_message(std::string_view datagram) {
  const std::size_t space = datagram.find(" d");
  if (space == std::string_view::npos) return std::nullopt;
  RelayMessage message{std::string(datagram.substr(0, space))};
  datagram.remove_prefix(space + 2);
  while (!datagram.starts_with('e')) {
    const std::optional<std::string_view> key = take_string(datagram);
    if (!key) return std::nullopt;
    if (const std::optional<std::string_view> value = take_string(datagram)) {
      message.fields.emplace(*key, *value);
    } else if (!take_details(datagram, "/" + std::string(*key), 0, message)) {
      return std::nullopt;
    }
  }
  return message;
}

std::string describe_session(const Address& local, std::string_view direction) {
  // The relay refuses a codec that it does not know, and never looks inside one that it does.
  return fmt::format(
      "v=0\r\no=- 1 1 IN IP{0} {1}\r\ns=roomwire\r\nc=IN IP{0} {1}\r\nt=0 0\r\n"
      "m=audio {2} RTP/AVP {3}\r\na=rtpmap:{3} opus/48000/2\r\na={4}\r\n",
      local.is_v6() ? 6 : 4, local.host, local.port, kRtpPayloadType, direction);
}

std::optional<Address> media_address(std::string_view session) {
  Address address{{std::string(word_after(session, "\nc=IN IP4 "))}};
  if (address.host.empty()) address.host = word_after(session, "\nc=IN IP6 ");
  const std::string_view port = word_after(session, "\nm=audio ");
  std::from_chars(port.data(), port.data() + port.size(), address.port);
  in6_addr number{};
  if (address.port == 0 ||
      inet_pton(address.is_v6() ? AF_INET6 : AF_INET, address.host.c_str(), &number) != 1) {
    return std::nullopt;
  }
  return address;
}

}  // namespace roomwire
