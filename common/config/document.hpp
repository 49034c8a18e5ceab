#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace roomwire {

/// A file or a flag that gives settings.
struct Layer {
  std::string name;
  /// Where its relative paths start.
  std::filesystem::path folder;
  /// A layer overrides those of lower rank.
  int rank = 0;
  bool is_file = false;
};

struct Place {
  std::shared_ptr<const Layer> layer;
  /// Counted from 1; 0 stands for the whole layer.
  int line = 0;
  int column = 0;

  /// "room.yaml:7:3", or "--to".
  std::string text() const;
  /// Throws an InputError that begins with text().
  [[noreturn]] void fail(std::string_view message) const;
};

/// A piece of YAML that remembers where it was written.
struct Node {
  enum class Kind { kNothing, kScalar, kList, kMap };

  Kind kind = Kind::kNothing;
  Place place;
  std::string text;
  /// Of a list or a map.
  std::vector<Node> items;
  /// Of an item of a map, as it was spelt.
  std::string key;
  Place key_place;

  /// The item of a map, in any spelling, or null.
  const Node* find(std::string_view name) const;
  Node* find(std::string_view name);
};

/// The spelling by which keys and words are compared: lower case, with '_' for '-' and ' '.
std::string canonical(std::string_view word);

/// Parses UTF-8 text. Throws InputError for bad syntax, a repeated key, and too much nesting.
Node parse_yaml(std::string_view text, const std::shared_ptr<const Layer>& layer);
/// `value` inside the maps that a path such as "extraction.band.low_hz" names.
Node nested(std::string_view path, Node value, const Place& place);
/// Maps merge key by key, and anything else is replaced. A map laid over a list of sections
/// changes the items that its keys pick, by name or by number from 1.
void overlay(Node& base, Node top);

}  // namespace roomwire
