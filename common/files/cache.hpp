#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct XXH3_state_s;

namespace roomwire {

/// $XDG_CACHE_HOME/roomwire or ~/.cache/roomwire, which may not exist yet. Empty if there is no
/// home. All that it holds can be made again.
std::filesystem::path cache_folder();
/// For what must outlive a restart: systemd's $STATE_DIRECTORY, $XDG_STATE_HOME/roomwire or
/// ~/.local/state/roomwire, which may not exist yet. Empty if there is no home.
std::filesystem::path state_folder();

/// Removes the files of a folder whose names end in `extension` and that were last written over
/// 90 days ago, and then the oldest until the rest take `most_bytes`. The newest always stays.
void prune_cache(const std::filesystem::path& folder, std::string_view extension,
                 std::uintmax_t most_bytes);
/// Makes a file the newest, for prune_cache().
void mark_as_used(const std::filesystem::path& file);

/// A 64-bit hash of content (XXH3). It tells accidents apart, not forgeries.
class Hasher {
 public:
  Hasher();

  Hasher& number(double value);
  Hasher& integer(std::uint64_t value);
  /// Its length counts too, so "ab", "c" differs from "a", "bc".
  Hasher& text(std::string_view value);
  Hasher& samples(std::span<const float> values) { return bytes(std::as_bytes(values)); }
  Hasher& bytes(std::span<const std::byte> values);
  std::uint64_t digest() const;

 private:
  std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
};

/// Sixteen hexadecimal digits.
std::string hash_text(std::uint64_t hash);

}  // namespace roomwire
