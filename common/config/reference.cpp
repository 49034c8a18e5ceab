#include "config/reference.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <array>
#include <cmath>

#include "files/text.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;
using Type = Key::Type;

struct TypeNames {
  const char* schema;
  const char* manual;
};

TypeNames names_of(Type type) {
  constexpr std::array<TypeNames, 8> kNames{{{"number", "number"},
                                             {"integer", "whole number"},
                                             {"boolean", "`true`, `false`"},
                                             {"string", "text"},
                                             {"string", "path"},
                                             {"array", "point"},
                                             {"string", ""},
                                             {"object", "section"}}};
  return kNames.at(static_cast<std::size_t>(type));
}

Json schema_of(const Key& key);

void add_section_schema(const Key& section, Json& schema) {
  schema["additionalProperties"] = false;
  for (const Key& key : section.keys) {
    schema["properties"][key.name] = schema_of(key);
    if (key.is_required) schema["required"].push_back(key.name);
  }
  for (const auto& names : section.alternatives) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        schema["not"]["anyOf"].push_back({{"required", Json::array({names[j], names[i]})}});
      }
    }
  }
}

Json item_schema(const Key& key) {
  const auto bound = [](double value) { return Json::parse(number_text(value)); };
  Json schema{{"type", names_of(key.type).schema}};
  if (key.type == Type::kSection) add_section_schema(key, schema);
  if (key.type == Type::kChoice) schema["enum"] = key.words;
  Json limits = Json::object();
  if (std::isfinite(key.minimum)) {
    limits[key.excludes_minimum ? "exclusiveMinimum" : "minimum"] = bound(key.minimum);
  }
  if (std::isfinite(key.maximum)) limits["maximum"] = bound(key.maximum);
  if (key.type == Type::kPoint) {
    limits["type"] = "number";
    limits = {{"items", limits}, {"minItems", 2}, {"maxItems", 3}};
  }
  schema.update(limits);
  return schema;
}

Json schema_of(const Key& key) {
  Json schema{{"description", key.help}};
  const Json item = item_schema(key);
  if (key.is_list) {
    const Json list{{"type", "array"},
                    {"items", item},
                    {"minItems", key.fewest_items},
                    {"maxItems", key.most_items}};
    const bool may_be_single = key.fewest_items <= 1 && key.type != Type::kPoint;
    schema.update(may_be_single && key.type != Type::kSection
                      ? Json{{"anyOf", Json::array({list, item})}}
                      : list);
  } else {
    schema.update(item);
  }
  for (const std::string& text : key.initial) {
    const Json value = item["type"] == "string" ? Json(text) : Json::parse(text);
    if (key.is_list) {
      schema["default"].push_back(value);
    } else {
      schema["default"] = value;
    }
  }
  return schema;
}

std::string values_cell(const Key& key) {
  std::string text = names_of(key.type).manual;
  if (key.type == Type::kChoice) text = fmt::format("`{}`", fmt::join(key.words, "`, `"));
  if (const std::string range = key.range_text(); !range.empty()) text += " " + range;
  return key.is_list ? "list: " + text : text;
}

std::string default_cell(const Key& key) {
  if (key.is_required) return "required";
  if (key.initial.empty()) return key.initial_description;
  if (key.is_list) return fmt::format("`[{}]`", fmt::join(key.initial, ", "));
  return "`" + key.initial.front() + "`";
}

std::string alternatives_note(const Key& section, const std::string& name) {
  for (std::vector<std::string> names : section.alternatives) {
    if (std::erase(names, name) > 0) {
      return fmt::format(" Instead of `{}`.", fmt::join(names, "`, `"));
    }
  }
  return "";
}

std::string rows(const Key& section, const std::string& prefix) {
  std::string text;
  for (const Key& key : section.keys) {
    text += fmt::format("| `{}{}` | {} | {} | {}{} |\n", prefix, key.name, values_cell(key),
                        default_cell(key), replaced(key.help, "|", "\\|"),
                        alternatives_note(section, key.name));
    text += rows(key, prefix + key.name + ".");
  }
  return text;
}

std::string table(const Key& section) {
  return "| Key | Values | Default | Meaning |\n|---|---|---|---|\n" + rows(section, "");
}

}  // namespace

std::string json_schema(const Key& root) {
  Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"},
              {"title", "A Roomwire room file or site file"}};
  schema.update(item_schema(root));
  return schema.dump(2) + "\n";
}

std::string markdown_reference(const Key& root) {
  Key loose = root;
  std::erase_if(loose.keys, [](const Key& key) { return key.type == Type::kSection; });
  std::string text = "### Top level\n\n" + table(loose);
  for (const Key& key : root.keys) {
    if (key.type != Type::kSection) continue;
    text +=
        fmt::format("\n### `{}`\n\n{}{}\n\n{}", key.name, key.help,
                    key.is_list ? " It is a list, and each item has these keys." : "", table(key));
  }
  return text;
}

}  // namespace roomwire
