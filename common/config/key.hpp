#pragma once

#include <filesystem>
#include <limits>
#include <string>
#include <vector>

#include "config/document.hpp"
#include "room/geometry.hpp"

namespace roomwire {

/// All that is known of one key: what the loader checks, and the schema and the manual say.
struct Key {
  enum class Type { kNumber, kInteger, kBoolean, kText, kPath, kPoint, kChoice, kSection };
  static constexpr double kUnbounded = std::numeric_limits<double>::infinity();
  static constexpr std::size_t kLongestList = 100'000;

  Key& range(double least, double most = kUnbounded);
  /// As range(), but `bound` itself is not allowed.
  Key& above(double bound, double most = kUnbounded);
  /// How many items a list may have.
  Key& count(std::size_t fewest, std::size_t most);
  /// It must be given wherever its section is.
  Key& required();
  /// Describes a default that the field's own value does not show, as in "the bank's length".
  Key& by_default(std::string description);

  /// Such as "from 0 to 1", or empty.
  std::string range_text() const;

  std::string name;
  std::string help;
  Type type = Type::kText;
  /// A list of `type`. A single value stands for a list of one.
  bool is_list = false;
  bool is_required = false;
  double minimum = -kUnbounded;
  double maximum = kUnbounded;
  bool excludes_minimum = false;
  std::size_t fewest_items = 0;
  std::size_t most_items = kLongestList;
  std::vector<std::string> words;
  /// The default's items as they would be written; none if it has no default.
  std::vector<std::string> initial;
  std::string initial_description;
  /// Of a section, once described: its keys, and the groups of them that exclude one another.
  std::vector<Key> keys;
  std::vector<std::vector<std::string>> alternatives;
};

// Each reads one value, and throws an InputError that names the place and the remedy.
double read_number(const Node& node, const Key& key);
bool read_boolean(const Node& node, const Key& key);
std::string read_string(const Node& node, const Key& key);
std::filesystem::path read_path(const Node& node, const Key& key);
Vec3 read_point(const Node& node, const Key& key);
/// An index into key.words.
std::size_t read_choice(const Node& node, const Key& key);
std::vector<const Node*> read_list(const Node& node, const Key& key);

/// The shortest text that reads back as the same number.
std::string number_text(double number);
std::string point_text(Vec3 point);
/// The index of the word that takes the fewest edits to reach. `words` must not be empty.
std::size_t nearest_word(std::string_view word, const std::vector<std::string>& words);

}  // namespace roomwire
