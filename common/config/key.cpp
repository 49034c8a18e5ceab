#include "config/key.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <optional>

#include "files/text.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse(const Node& node, const Key& key, std::string_view wanted,
                         std::string_view hint = {}) {
  std::string got = in_quotes(node.text);
  if (node.kind == Node::Kind::kNothing) got = "empty";
  if (node.kind == Node::Kind::kList) got = fmt::format("a list of {}", node.items.size());
  if (node.kind == Node::Kind::kMap) got = "a section";
  node.place.fail(fmt::format("'{}' must be {}, not {}{}{}", key.name, wanted, got,
                              hint.empty() ? "" : "; ", hint));
}

std::optional<double> number_in(std::string text) {
  constexpr std::string_view kMinusSign = "\u2212";
  if (text.starts_with(kMinusSign)) text.replace(0, kMinusSign.size(), "-");
  if (text.starts_with('+')) text.erase(0, 1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool whole = error == std::errc() && end == text.data() + text.size();
  return whole && std::isfinite(number) ? std::optional(number) : std::nullopt;
}

std::string_view number_hint(const std::string& text) {
  if (text.find(',') != std::string::npos) {
    return "use a decimal point, not a decimal comma, and no thousands separator";
  }
  return text.find_first_of("0123456789") == std::string::npos ? ""
                                                               : "write digits only, with no unit";
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

Key& Key::range(double least, double most) {
  minimum = least;
  maximum = most;
  return *this;
}

Key& Key::above(double bound, double most) {
  excludes_minimum = true;
  return range(bound, most);
}

Key& Key::count(std::size_t fewest, std::size_t most) {
  fewest_items = fewest;
  most_items = most;
  return *this;
}

Key& Key::required() {
  is_required = true;
  initial.clear();
  return *this;
}

Key& Key::by_default(std::string description) {
  initial_description = std::move(description);
  initial.clear();
  return *this;
}

std::string Key::range_text() const {
  if (std::isinf(minimum)) return std::isinf(maximum) ? "" : fmt::format("up to {}", maximum);
  const std::string from = fmt::format("{} {}", excludes_minimum ? "above" : "from", minimum);
  if (std::isinf(maximum)) return from;
  return fmt::format("{} {} {}", from, excludes_minimum ? "and up to" : "to", maximum);
}

double read_number(const Node& node, const Key& key) {
  const bool integer = key.type == Key::Type::kInteger;
  const std::string_view kind = integer ? "a whole number" : "a number";
  const std::optional<double> number = number_in(node.text);
  if (!number) refuse(node, key, kind, number_hint(node.text));
  if (integer && *number != std::round(*number)) refuse(node, key, kind);
  if (*number < key.minimum || *number > key.maximum ||
      (key.excludes_minimum && *number == key.minimum)) {
    refuse(node, key, fmt::format("{} {}", kind, key.range_text()));
  }
  return *number;
}

bool read_boolean(const Node& node, const Key& key) {
  const std::string word = canonical(node.text);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  refuse(node, key, "true or false");
}

std::string read_string(const Node& node, const Key& key) {
  if (node.kind != Node::Kind::kScalar) refuse(node, key, "text", "put it in quotes");
  if (node.text.starts_with("\u201c") || node.text.starts_with("\u2018")) {
    node.place.fail(fmt::format("'{}' is in curly quotes; use straight ones", key.name));
  }
  const auto is_control = [](unsigned char letter) { return letter < ' ' || letter == 0x7f; };
  if (std::ranges::any_of(node.text, is_control)) {
    node.place.fail(fmt::format(
        "'{}' holds a control character; keep it on one line, and write / for \\", key.name));
  }
  return node.text;
}

fs::path read_path(const Node& node, const Key& key) {
  std::string text = read_string(node, key);
  if (text.empty()) refuse(node, key, "a path");
  const char* home = std::getenv("HOME");
  if (text.starts_with("~/") && home != nullptr) text.replace(0, 1, home);
  std::error_code ignored;
  const fs::path& folder = node.place.layer->folder;
  if (!fs::exists(folder / text, ignored)) std::ranges::replace(text, '\\', '/');
  return folder / text;
}

Vec3 read_point(const Node& node, const Key& key) {
  if (node.kind != Node::Kind::kList || node.items.size() < 2 || node.items.size() > 3) {
    refuse(node, key, "[x, y] or [x, y, z]",
           node.items.size() > 3 ? "use a decimal point, not a decimal comma" : "");
  }
  const auto axis = [&](std::size_t i) {
    return i < node.items.size() ? read_number(node.items[i], key) : 0;
  };
  return {axis(0), axis(1), axis(2)};
}

std::size_t read_choice(const Node& node, const Key& key) {
  for (std::size_t i = 0; i < key.words.size(); ++i) {
    if (canonical(key.words[i]) == canonical(node.text)) return i;
  }
  refuse(node, key, fmt::format("one of {}", fmt::join(key.words, ", ")),
         fmt::format("did you mean '{}'?", key.words[nearest_word(node.text, key.words)]));
}

std::vector<const Node*> read_list(const Node& node, const Key& key) {
  std::vector<const Node*> items;
  if (node.kind == Node::Kind::kList) {
    for (const Node& item : node.items) items.push_back(&item);
  } else {
    items.push_back(&node);
  }
  if (items.size() < key.fewest_items || items.size() > key.most_items) {
    refuse(node, key, fmt::format("a list of {} to {} items", key.fewest_items, key.most_items));
  }
  return items;
}

std::string number_text(double number) {
  return fmt::format("{}", number);
}

std::string point_text(Vec3 point) {
  return fmt::format("[{}, {}, {}]", point.x, point.y, point.z);
}

std::size_t nearest_word(std::string_view word, const std::vector<std::string>& words) {
  const std::string typed = canonical(word);
  const auto cost = [&](const std::string& known) {
    // A key that lacks only its unit or its first word is a near miss, whatever its edit distance.
    const bool part = typed.size() > 2 && known.find(typed) != std::string::npos;
    return std::pair(!part, edit_distance(typed, canonical(known)));
  };
  return static_cast<std::size_t>(std::ranges::min_element(words, {}, cost) - words.begin());
}

}  // namespace roomwire
