#pragma once

#include <array>
#include <filesystem>
#include <string_view>

namespace roomwire {

/// What a page or a script must show to work the desk. It is typed on phones, so case, spaces and
/// dashes do not count. Only its hash is held, so it cannot reach a log.
class DeskSecret {
 public:
  /// Makes the file, for its owner's eyes only, if it is missing. Throws InputError.
  explicit DeskSecret(const std::filesystem::path& file);

  /// In constant time.
  bool matches(std::string_view offered) const;

 private:
  std::array<unsigned char, 32> hash_{};
};

}  // namespace roomwire
