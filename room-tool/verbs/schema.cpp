#include <fmt/core.h>

#include <memory>

#include "config/command_line.hpp"
#include "config/keys/areas.hpp"
#include "config/reference.hpp"

namespace roomwire {

void add_schema_verb(Command tool) {
  const auto markdown = std::make_shared<bool>(false);
  tool.verb("schema", "Print the JSON Schema of room files, for an editor's completion")
      .flag("--markdown", *markdown, "Print the reference tables of the manual instead")
      .run([markdown] {
        fmt::print("{}", *markdown ? markdown_reference(all_keys()) : json_schema(all_keys()));
      });
}

}  // namespace roomwire
