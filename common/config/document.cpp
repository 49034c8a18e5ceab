#include "config/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::ptrdiff_t kLongestPath = 16;

Node& picked_item(Node& list, const Node& choice) {
  for (Node& item : list.items) {
    const Node* name = item.find("name");
    if (name != nullptr && name->text == choice.key) return item;
  }
  for (std::size_t i = 0; i < list.items.size(); ++i) {
    if (std::to_string(i + 1) == choice.key) return list.items[i];
  }
  choice.key_place.fail(
      fmt::format("'{}' has no item '{}'; give an item's name, or its number from 1 to {}",
                  list.key, choice.key, list.items.size()));
}

bool is_list_of_sections(const Node& node) {
  return node.kind == Node::Kind::kList && !node.items.empty() &&
         node.items.front().kind == Node::Kind::kMap;
}

}  // namespace

std::string Place::text() const {
  if (!layer) return "the settings";
  if (!layer->is_file || line == 0) return layer->name;
  return fmt::format("{}:{}:{}", layer->name, line, column);
}

void Place::fail(std::string_view message) const {
  throw InputError(fmt::format("{}: {}", text(), message));
}

const Node* Node::find(std::string_view name) const {
  if (kind != Kind::kMap) return nullptr;
  const std::string wanted = canonical(name);
  const auto found =
      std::ranges::find_if(items, [&](const Node& item) { return canonical(item.key) == wanted; });
  return found == items.end() ? nullptr : &*found;
}

Node* Node::find(std::string_view name) {
  return const_cast<Node*>(std::as_const(*this).find(name));
}

std::string canonical(std::string_view word) {
  std::string result = lower_case(word);
  std::ranges::replace(result, '-', '_');
  std::ranges::replace(result, ' ', '_');
  return result;
}

Node nested(std::string_view path, Node value, const Place& place) {
  if (std::ranges::count(path, '.') >= kLongestPath) place.fail("no key is nested so deeply");
  const std::size_t dot = path.find('.');
  if (dot != std::string_view::npos) value = nested(path.substr(dot + 1), std::move(value), place);
  value.key = path.substr(0, dot);
  value.key_place = place;
  Node map{.kind = Node::Kind::kMap, .place = place};
  map.items.push_back(std::move(value));
  return map;
}

void overlay(Node& base, Node top) {
  if (top.kind == Node::Kind::kMap && base.kind == Node::Kind::kMap) {
    for (Node& item : top.items) {
      if (Node* below = base.find(item.key)) {
        below->key_place = item.key_place;
        overlay(*below, std::move(item));
      } else {
        base.items.push_back(std::move(item));
      }
    }
  } else if (top.kind == Node::Kind::kMap && is_list_of_sections(base)) {
    for (Node& choice : top.items) {
      Node& item = picked_item(base, choice);
      overlay(item, std::move(choice));
    }
  } else {
    base = std::move(top);
  }
}

}  // namespace roomwire
