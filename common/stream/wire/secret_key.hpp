#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace roomwire {

/// The secret that the sites share. It seals with XChaCha20-Poly1305.
class SecretKey {
 public:
  /// Never use one twice: a sender is random, and counts its datagrams.
  struct Nonce {
    std::uint64_t sender = 0;
    std::uint64_t counter = 0;
  };

  static SecretKey generate();
  /// Finds the key in whatever message surrounds it. Throws an InputError that shows nothing of
  /// what the file holds.
  static SecretKey read(const std::filesystem::path& file);
  /// Makes a file that only its owner can read. Throws InputError if there is one already.
  void write(const std::filesystem::path& file, std::string_view preamble = {}) const;

  std::string seal(std::string_view plain, Nonce nonce) const;
  /// Nothing, unless it was sealed with this key and this nonce, and is unaltered.
  std::optional<std::string> open(std::string_view sealed, Nonce nonce) const;

 private:
  SecretKey();

  std::array<unsigned char, 32> bytes_{};
};

/// A number that no other node, and no other start of this one, will draw.
std::uint64_t random_id();

}  // namespace roomwire
