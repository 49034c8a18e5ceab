#include "files/cache.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <bit>
#include <chrono>
#include <cstdlib>
#include <map>
#include <new>

namespace roomwire {

static_assert(std::endian::native == std::endian::little, "Sites compare hashes of raw numbers");

namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// As the XDG Base Directory Specification has it, which ignores relative paths.
std::filesystem::path base_folder(const char* name, const char* below_home) {
  using std::filesystem::path;
  if (const path base = variable(name); base.is_absolute()) return base / "roomwire";
  if (const path home = variable("HOME"); home.is_absolute()) return home / below_home / "roomwire";
  return {};
}

}  // namespace

std::filesystem::path cache_folder() {
  return base_folder("XDG_CACHE_HOME", ".cache");
}

std::filesystem::path state_folder() {
  const std::string listed = variable("STATE_DIRECTORY");  // systemd joins several with colons.
  if (listed.starts_with('/')) return listed.substr(0, listed.find(':'));
  return base_folder("XDG_STATE_HOME", ".local/state");
}

void prune_cache(const std::filesystem::path& folder, std::string_view extension,
                 std::uintmax_t most_bytes) {
  namespace fs = std::filesystem;
  constexpr std::chrono::days kLongestUnused{90};
  std::error_code ignored;  // Another node may be pruning too.
  std::multimap<fs::file_time_type, fs::path, std::greater<>> newest_first;
  for (const auto& entry : fs::directory_iterator(folder, ignored)) {
    if (entry.path().extension() == extension && entry.is_regular_file(ignored))
      newest_first.emplace(entry.last_write_time(ignored), entry.path());
  }
  const auto stale = fs::file_time_type::clock::now() - kLongestUnused;
  std::uintmax_t bytes = 0;
  for (const auto& [time, file] : newest_first) {
    const std::uintmax_t size = fs::file_size(file, ignored);
    if (ignored) continue;
    const bool is_newest = bytes == 0;
    bytes += size;
    if (!is_newest && (bytes > most_bytes || time < stale)) fs::remove(file, ignored);
  }
}

void mark_as_used(const std::filesystem::path& file) {
  std::error_code read_only;
  std::filesystem::last_write_time(file, std::filesystem::file_time_type::clock::now(), read_only);
}

Hasher::Hasher() : state_(XXH3_createState(), [](XXH3_state_t* state) { XXH3_freeState(state); }) {
  if (!state_) throw std::bad_alloc();
  XXH3_64bits_reset(state_.get());
}

Hasher& Hasher::number(double value) {
  return integer(std::bit_cast<std::uint64_t>(value + 0.0));  // The sum makes -0 into 0.
}

Hasher& Hasher::integer(std::uint64_t value) {
  return bytes(std::as_bytes(std::span(&value, 1)));
}

Hasher& Hasher::text(std::string_view value) {
  return integer(value.size()).bytes(std::as_bytes(std::span(value)));
}

Hasher& Hasher::bytes(std::span<const std::byte> values) {
  XXH3_64bits_update(state_.get(), values.data(), values.size());
  return *this;
}

std::uint64_t Hasher::digest() const {
  return XXH3_64bits_digest(state_.get());
}

std::string hash_text(std::uint64_t hash) {
  return fmt::format("{:016x}", hash);
}

}  // namespace roomwire
