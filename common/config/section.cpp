#include "config/section.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "files/text.hpp"

namespace roomwire {
namespace {

bool has_value(const Node* node) {
  return node != nullptr && node->kind != Node::Kind::kNothing;
}

/// The paths of all keys below `section` that have this name.
void find_paths(const Key& section, const std::string& name, const std::string& prefix,
                std::vector<std::string>& paths) {
  for (const Key& key : section.keys) {
    if (key.name == name) paths.push_back(prefix + name);
    find_paths(key, name, prefix + key.name + ".", paths);
  }
}

}  // namespace

void Section::alternatives(std::vector<std::string> names) {
  alternatives_.push_back(std::move(names));
}

Key Section::describe(const Declare& declare) {
  Section section;
  declare(section);
  Key described{.type = Key::Type::kSection, .alternatives = section.alternatives_};
  for (const Binding& binding : section.bindings_) {
    Key& key = described.keys.emplace_back(binding.key);
    if (!binding.declare) continue;
    Key inner = describe(binding.declare);
    key.keys = std::move(inner.keys);
    key.alternatives = std::move(inner.alternatives);
  }
  return described;
}

Origins Section::load(const Node& document, const Declare& declare, const Key& known) {
  Origins origins;
  origins.record("", {document.place.layer});
  Section root;
  root.origins_ = &origins;
  root.known_ = &known;
  declare(root);
  root.read_map(document);
  return origins;
}

std::string Section::full_path(const std::string& path) const {
  return path_.empty() || path.empty() ? path_ + path : path_ + "." + path;
}

void Section::read_map(const Node& node) {
  const Node* previous = nullptr;
  for (const Node& item : node.items) {
    const std::string name = canonical(item.key);
    const auto matches = [&](const Binding& binding) { return binding.key.name == name; };
    if (std::ranges::none_of(bindings_, matches)) refuse_unknown(item, previous);
    previous = &item;
  }
  const std::vector<std::string> displaced = displaced_keys(node);
  for (Binding& binding : bindings_) {
    const Key& key = binding.key;
    const Node* item = node.find(key.name);
    if (has_value(item) && std::ranges::count(displaced, key.name) == 0) {
      read_key(binding, *item);
    } else if (key.is_required) {
      fail("", fmt::format("'{}' is missing: {}", full_path(key.name), key.help));
    } else if (binding.always_present) {
      read_nested(binding, {.kind = Node::Kind::kMap}, full_path(key.name));
    }
  }
  for (const auto& test : checks_) test();
}

void Section::read_key(Binding& binding, const Node& node) {
  const auto read_one = [&](const Node& value, const std::string& path) {
    binding.declare ? read_nested(binding, value, path) : binding.store(value, binding.key);
  };
  const std::string path = full_path(binding.key.name);
  origins_->record(path, node.key_place);
  if (!binding.key.is_list) return read_one(node, path);
  binding.clear();
  std::size_t number = 0;
  for (const Node* item : read_list(node, binding.key)) {
    const std::string item_path = fmt::format("{}.{}", path, ++number);
    origins_->record(item_path, item->place);
    read_one(*item, item_path);
  }
}

void Section::read_nested(const Binding& binding, const Node& node, const std::string& path) {
  Section inner;
  inner.path_ = path;
  inner.origins_ = origins_;
  inner.known_ = known_;
  binding.declare(inner);
  if (node.kind != Node::Kind::kMap) {
    node.place.fail(fmt::format("'{}' must be a section of 'key: value' pairs, such as '{}: ...'",
                                path, inner.bindings_.front().key.name));
  }
  inner.read_map(node);
}

void Section::refuse_unknown(const Node& item, const Node* previous) const {
  const bool digits = item.key.find_first_not_of("0123456789") == std::string::npos;
  if (digits && !has_value(&item) && has_value(previous)) {
    previous->place.fail(fmt::format("'{0},{1}' looks like a decimal comma; write {0}.{1}",
                                     previous->text, item.key));
  }
  std::vector<std::string> names;
  for (const Binding& binding : bindings_) names.push_back(binding.key.name);
  std::string message =
      fmt::format("unknown key {}{}; did you mean '{}'?", in_quotes(item.key),
                  path_.empty() ? "" : " in '" + path_ + "'", names[nearest_word(item.key, names)]);
  if (item.key.find(':') != std::string::npos) message += " Put a space after the colon.";
  std::vector<std::string> elsewhere;
  find_paths(*known_, canonical(item.key), "", elsewhere);
  if (!elsewhere.empty()) {
    message +=
        fmt::format(" Or check the indentation: there is '{}'.", fmt::join(elsewhere, "' and '"));
  }
  item.key_place.fail(message);
}

std::vector<std::string> Section::displaced_keys(const Node& node) const {
  const auto rank = [](const Node* item) { return item->key_place.layer->rank; };
  std::vector<std::string> displaced;
  for (const auto& names : alternatives_) {
    std::vector<const Node*> rivals;
    for (const std::string& name : names) {
      if (has_value(node.find(name))) rivals.push_back(node.find(name));
    }
    if (rivals.empty()) continue;
    std::iter_swap(rivals.begin(), std::ranges::max_element(rivals, {}, rank));
    for (std::size_t i = 1; i < rivals.size(); ++i) {
      if (rank(rivals[i]) == rank(rivals[0])) {
        rivals[i]->key_place.fail(
            fmt::format("give '{}' or '{}', not both", rivals[0]->key, rivals[i]->key));
      }
      displaced.push_back(canonical(rivals[i]->key));
    }
  }
  return displaced;
}

}  // namespace roomwire
