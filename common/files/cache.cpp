#include "files/cache.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <bit>
#include <cstdlib>
#include <new>

namespace roomwire {

static_assert(std::endian::native == std::endian::little, "Sites compare hashes of raw numbers");

std::filesystem::path cache_folder() {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::filesystem::path(value != nullptr ? value : "");
  };
  if (const auto base = variable("XDG_CACHE_HOME"); base.is_absolute()) return base / "roomwire";
  if (const auto home = variable("HOME"); home.is_absolute()) return home / ".cache" / "roomwire";
  return {};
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
