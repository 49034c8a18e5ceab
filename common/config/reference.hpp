#pragma once

#include <string>

#include "config/key.hpp"

namespace roomwire {

/// A JSON Schema (draft 7), for editors' completion and checking.
std::string json_schema(const Key& root);
/// Markdown: a heading and a table for each top-level section.
std::string markdown_reference(const Key& root);

}  // namespace roomwire
