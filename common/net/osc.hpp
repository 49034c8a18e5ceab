#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace roomwire {

// Open Sound Control 1.0, through liblo.

struct OscMessage {
  std::string address;
  /// One for each argument, as it came: 1 and 0 for true and false, and NaN for any other that is
  /// not a number.
  std::vector<double> numbers;
  /// One for each argument: empty for one that is not a string.
  std::vector<std::string> texts;
};

/// A message, or every message of a bundle and of the bundles in it. Nothing if it is malformed.
std::optional<std::vector<OscMessage>> parse_osc(std::string_view datagram);

using OscArgument = std::variant<float, int, std::string>;

std::string encode_osc(const std::string& address, const std::vector<OscArgument>& arguments);

/// Whether a message's address, with its wildcards ?, *, [a-c], [!a] and {one,two}, reaches one of
/// ours. No wildcard matches a slash. The time grows only with the product of their lengths.
bool osc_matches(std::string_view pattern, std::string_view address);

}  // namespace roomwire
