#include "net/osc.hpp"

#include <arpa/inet.h>
#include <lo/lo.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>

namespace roomwire {
namespace {

using namespace std::string_view_literals;
using LoMessage = std::unique_ptr<void, void (*)(lo_message)>;

constexpr std::string_view kBundleMark = "#bundle\0"sv;
constexpr std::size_t kBundleHeader = 16;
constexpr int kDeepestBundle = 8;

double number_of(lo_type type, lo_arg* argument) {
  if (type == LO_TRUE || type == LO_FALSE) return type == LO_TRUE ? 1 : 0;
  return lo_is_numerical_type(type) != 0 ? static_cast<double>(lo_hires_val(type, argument))
                                         : std::nan("");
}

bool read_osc_message(std::string_view bytes, std::vector<OscMessage>& messages) {
  // liblo reads a blob's length before it checks that there is one.
  std::string padded = std::string(bytes) + std::string(4, '\0');
  const LoMessage parsed(lo_message_deserialise(padded.data(), bytes.size(), nullptr),
                         lo_message_free);
  if (!parsed || !bytes.starts_with('/')) return false;
  OscMessage& message = messages.emplace_back(OscMessage{padded.c_str()});
  const std::string_view types = lo_message_get_types(parsed.get());
  for (std::size_t index = 0; index < types.size(); ++index) {
    const auto type = static_cast<lo_type>(types[index]);
    lo_arg* const argument = lo_message_get_argv(parsed.get())[index];
    message.numbers.push_back(number_of(type, argument));
    message.texts.emplace_back(
        lo_is_string_type(type) != 0 ? reinterpret_cast<const char*>(argument) : "");
  }
  return true;
}

bool read_osc_packet(std::string_view bytes, int depth, std::vector<OscMessage>& messages) {
  if (!bytes.starts_with(kBundleMark)) return read_osc_message(bytes, messages);
  if (bytes.size() < kBundleHeader || depth == kDeepestBundle) return false;
  for (bytes.remove_prefix(kBundleHeader); bytes.size() >= 4;) {
    std::uint32_t size = 0;
    std::memcpy(&size, bytes.data(), sizeof size);
    size = ntohl(size);
    bytes.remove_prefix(4);
    if (size > bytes.size() || !read_osc_packet(bytes.substr(0, size), depth + 1, messages)) {
      return false;
    }
    bytes.remove_prefix(size);
  }
  return bytes.empty();
}

/// `set` is what stands between square brackets.
bool is_in_set(char letter, std::string_view set) {
  const bool negated = set.starts_with('!');
  for (std::size_t at = negated ? 1 : 0; at < set.size(); ++at) {
    const char first = set[at];
    if (at + 2 < set.size() && set[at + 1] == '-') at += 2;
    if (letter >= first && letter <= set[at]) return !negated;
  }
  return negated;
}

/// Calls matched(length) for each start of `text` that one element of a pattern matches.
void match_element(std::string_view element, std::string_view text, auto matched) {
  const std::size_t to_slash = std::min(text.find('/'), text.size());
  const std::string_view inside = element.substr(1, element.size() - 2);
  switch (element.front()) {
    case '*':
      for (std::size_t length = 0; length <= to_slash; ++length) matched(length);
      break;
    case '?':
    case '[':
      if (to_slash > 0 && (element == "?" || is_in_set(text.front(), inside))) matched(1);
      break;
    case '{':
      for (std::size_t at = 0; at <= inside.size();) {
        const std::string_view choice = inside.substr(at, inside.find(',', at) - at);
        if (text.substr(0, to_slash).starts_with(choice)) matched(choice.size());
        at += choice.size() + 1;
      }
      break;
    default:
      if (text.starts_with(element)) matched(1);
  }
}

}  // namespace

std::optional<std::vector<OscMessage>> parse_osc(std::string_view datagram) {
  std::vector<OscMessage> messages;
  if (!read_osc_packet(datagram, 0, messages)) return std::nullopt;
  return messages;
}

std::string encode_osc(const std::string& address, const std::vector<OscArgument>& arguments) {
  const LoMessage message(lo_message_new(), lo_message_free);
  for (const OscArgument& argument : arguments) {
    if (const auto* number = std::get_if<float>(&argument)) {
      lo_message_add_float(message.get(), *number);
    } else if (const auto* whole = std::get_if<int>(&argument)) {
      lo_message_add_int32(message.get(), *whole);
    } else {
      lo_message_add_string(message.get(), std::get<std::string>(argument).c_str());
    }
  }
  std::string bytes(lo_message_length(message.get(), address.c_str()), '\0');
  lo_message_serialise(message.get(), address.c_str(), bytes.data(), nullptr);
  return bytes;
}

// liblo's matcher backtracks, so that one datagram of stars could stall the thread.
bool osc_matches(std::string_view pattern, std::string_view address) {
  constexpr std::size_t kLongestPattern = 512;
  if (pattern.find_first_of("*?[{") == std::string_view::npos) return pattern == address;
  if (pattern.size() > kLongestPattern) return false;
  // The lengths of the address's starts that the pattern so far can match.
  std::vector<bool> reached(address.size() + 1);
  reached[0] = true;
  while (!pattern.empty()) {
    const char first = pattern.front();
    const std::size_t last =
        first == '[' || first == '{' ? pattern.find(first == '[' ? ']' : '}') : 0;
    if (last == std::string_view::npos) return false;
    std::vector<bool> next(reached.size());
    for (std::size_t at = 0; at < reached.size(); ++at) {
      if (!reached[at]) continue;
      match_element(pattern.substr(0, last + 1), address.substr(at),
                    [&](std::size_t length) { next[at + length] = true; });
    }
    reached = std::move(next);
    pattern.remove_prefix(last + 1);
  }
  return reached.back();
}

}  // namespace roomwire
