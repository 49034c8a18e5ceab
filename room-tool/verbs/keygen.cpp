#include <fmt/core.h>

#include <memory>

#include "config/command_line.hpp"
#include "stream/wire/secret_key.hpp"

namespace roomwire {

void add_keygen_verb(Command tool) {
  const auto file = std::make_shared<std::filesystem::path>();
  tool.verb("keygen", "Make the key that seals a stream")
      .required("FILE", *file, "Where to write it, such as roomwire.key.")
      .run([file] {
        SecretKey::generate().write(*file);
        fmt::print(
            "Wrote {}. Copy it to every site by a private way, such as scp, and name it in "
            "'security.key_file'.\n",
            file->string());
      });
}

}  // namespace roomwire
