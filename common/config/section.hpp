#pragma once

#include <functional>
#include <list>
#include <optional>
#include <type_traits>
#include <utility>

#include "config/key.hpp"
#include "config/origins.hpp"
#include "files/input_error.hpp"

namespace roomwire {

/// A field is a T, a std::optional<T> (no default) or a std::vector<T> (a list).
template <typename Field>
struct ElementOf : std::type_identity<Field> {};
template <typename T>
struct ElementOf<std::optional<T>> : std::type_identity<T> {};
template <typename T>
struct ElementOf<std::vector<T>> : std::type_identity<T> {};
template <typename Field>
using Element = typename ElementOf<Field>::type;

/// The keys of one YAML map. Each is declared once and bound to a field, whose present value is its
/// default; the loader, the JSON Schema and the manual all come from these declarations.
/// keys/extraction.cpp is a short example.
class Section {
 public:
  using Declare = std::function<void(Section&)>;
  template <typename Enum>
  using Words = std::vector<std::pair<std::string, Enum>>;

  /// A number of any type, a bool, a std::string, a std::filesystem::path or a Vec3.
  template <typename Field>
  Key& value(std::string name, Field& field, std::string help);
  template <typename Field>
  Key& choice(std::string name, Field& field, Words<Element<Field>> words, std::string help);
  /// Text that `parse` turns into the field's type. An InputError from it gains the place.
  template <typename Field>
  Key& parsed(std::string name, Field& field,
              std::function<Element<Field>(const std::string&)> parse, std::string help);
  /// A nested section, an optional one or a list of them, as the field's type says.
  template <typename Field>
  Key& section(std::string name, Field& field,
               std::function<void(Section&, Element<Field>&)> declare, std::string help);

  /// At most one of these keys may be given. A site file or a flag displaces the room file's.
  void alternatives(std::vector<std::string> names);
  /// Runs once this section and those in it have been read, whether or not it was given.
  void check(std::function<void()> test) { checks_.push_back(std::move(test)); }
  // For checks. `path` starts from this section; an empty one is the section itself.
  bool given(const std::string& path) const { return origins_->given(full_path(path)); }
  [[noreturn]] void fail(const std::string& path, std::string_view message) const {
    origins_->fail(full_path(path), message);
  }

  /// The whole tree of keys. It leaves the bound fields with one item in each list and option.
  static Key describe(const Declare& declare);
  /// Fills the bound fields from `document`. `known` is the result of describe().
  static Origins load(const Node& document, const Declare& declare, const Key& known);

 private:
  struct Binding {
    Key key;
    /// Takes one value, or one item of a list.
    std::function<void(const Node&, const Key&)> store;
    /// In its place for a section: makes room for one, and declares its keys.
    Declare declare;
    std::function<void()> clear;
    bool always_present = false;
  };

  template <typename Field>
  static constexpr bool kIsList = std::is_same_v<Field, std::vector<Element<Field>>>;
  template <typename Field>
  static constexpr bool kIsPlain = std::is_same_v<Field, Element<Field>>;

  template <typename Field>
  Binding& bind(std::string name, Field& field, Key::Type type, std::string help);
  template <typename Field, typename Read, typename Show>
  Key& bind_value(std::string name, Field& field, Key::Type type, std::string help,
                  const Read& read, const Show& show);

  std::string full_path(const std::string& path) const;
  void read_map(const Node& node);
  void read_key(Binding& binding, const Node& node);
  void read_nested(const Binding& binding, const Node& node, const std::string& path);
  [[noreturn]] void refuse_unknown(const Node& item, const Node* previous) const;
  std::vector<std::string> displaced_keys(const Node& node) const;

  std::list<Binding> bindings_;
  std::vector<std::vector<std::string>> alternatives_;
  std::vector<std::function<void()>> checks_;
  std::string path_;
  Origins* origins_ = nullptr;
  const Key* known_ = nullptr;
};

template <typename Field>
Section::Binding& Section::bind(std::string name, Field& field, Key::Type type, std::string help) {
  Binding& binding = bindings_.emplace_back();
  binding.key.name = std::move(name);
  binding.key.help = std::move(help);
  binding.key.type = type;
  binding.key.is_list = kIsList<Field>;
  if constexpr (kIsList<Field>) binding.clear = [&field] { field.clear(); };
  return binding;
}

template <typename Field, typename Read, typename Show>
Key& Section::bind_value(std::string name, Field& field, Key::Type type, std::string help,
                         const Read& read, const Show& show) {
  Binding& binding = bind(std::move(name), field, type, std::move(help));
  binding.store = [&field, read](const Node& node, const Key& key) {
    if constexpr (kIsList<Field>) {
      field.push_back(static_cast<Element<Field>>(read(node, key)));
    } else {
      field = static_cast<Element<Field>>(read(node, key));
    }
  };
  const auto note_default = [&](const Element<Field>& item) {
    if (std::string text = show(item); !text.empty()) binding.key.initial.push_back(text);
  };
  if constexpr (kIsList<Field>) {
    for (const Element<Field>& item : field) note_default(item);
  } else if constexpr (kIsPlain<Field>) {
    note_default(field);
  } else if (field) {
    note_default(*field);
  }
  return binding.key;
}

template <typename Field>
Key& Section::value(std::string name, Field& field, std::string help) {
  using T = Element<Field>;
  const auto as = [&](Key::Type type, auto read, auto show) -> Key& {
    return bind_value(std::move(name), field, type, std::move(help), read, show);
  };
  if constexpr (std::is_same_v<T, bool>) {
    return as(Key::Type::kBoolean, read_boolean, [](bool on) { return on ? "true" : "false"; });
  } else if constexpr (std::is_integral_v<T>) {
    // Up to what both the field and a double hold exactly.
    constexpr double kMost =
        sizeof(T) < 8 ? static_cast<double>(std::numeric_limits<T>::max()) : 1e15;
    return as(Key::Type::kInteger, read_number, [](T number) { return std::to_string(number); })
        .range(std::is_signed_v<T> ? -kMost : 0, kMost);
  } else if constexpr (std::is_floating_point_v<T>) {
    return as(Key::Type::kNumber, read_number, number_text);
  } else if constexpr (std::is_same_v<T, Vec3>) {
    return as(Key::Type::kPoint, read_point, point_text);
  } else if constexpr (std::is_same_v<T, std::filesystem::path>) {
    return as(Key::Type::kPath, read_path, [](const T& path) { return path.string(); });
  } else {
    return as(Key::Type::kText, read_string, [](const std::string& text) { return text; });
  }
}

template <typename Field>
Key& Section::choice(std::string name, Field& field, Words<Element<Field>> words,
                     std::string help) {
  Key& declared = bind_value(
      std::move(name), field, Key::Type::kChoice, std::move(help),
      [words](const Node& node, const Key& key) { return words[read_choice(node, key)].second; },
      [&](const Element<Field>& chosen) {
        for (const auto& [word, meaning] : words) {
          if (meaning == chosen) return word;
        }
        return std::string();
      });
  for (const auto& word : words) declared.words.push_back(word.first);
  return declared;
}

template <typename Field>
Key& Section::parsed(std::string name, Field& field,
                     std::function<Element<Field>(const std::string&)> parse, std::string help) {
  const auto read = [parse = std::move(parse)](const Node& node, const Key& key) {
    const std::string text = read_string(node, key);
    try {
      return parse(text);
    } catch (const InputError& error) {
      node.place.fail(error.what());
    }
  };
  return bind_value(std::move(name), field, Key::Type::kText, std::move(help), read,
                    [](const Element<Field>& /*item*/) { return ""; });
}

template <typename Field>
Key& Section::section(std::string name, Field& field,
                      std::function<void(Section&, Element<Field>&)> declare, std::string help) {
  Binding& binding = bind(std::move(name), field, Key::Type::kSection, std::move(help));
  binding.always_present = kIsPlain<Field>;
  binding.declare = [&field, declare = std::move(declare)](Section& keys) {
    if constexpr (kIsList<Field>) {
      declare(keys, field.emplace_back());
    } else if constexpr (kIsPlain<Field>) {
      declare(keys, field);
    } else {
      declare(keys, field ? *field : field.emplace(Element<Field>{}));
    }
  };
  return binding.key;
}

}  // namespace roomwire
