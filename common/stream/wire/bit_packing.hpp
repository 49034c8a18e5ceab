#pragma once

#include <cstddef>
#include <span>
#include <string_view>

namespace roomwire {

// Runs of signed numbers of `bits` bits each, in two's complement, lowest bit first.

/// `bytes` start as zeros.
inline void put_packed(std::span<char> bytes, std::size_t index, unsigned bits, int value) {
  const std::size_t start = index * bits;
  unsigned rest = (static_cast<unsigned>(value) & ((1U << bits) - 1)) << start % 8;
  for (std::size_t at = start / 8; rest != 0; ++at, rest >>= 8) {
    bytes[at] = static_cast<char>(bytes[at] | static_cast<char>(rest));
  }
}

inline int get_packed(std::string_view bytes, std::size_t index, unsigned bits) {
  const std::size_t start = index * bits;
  unsigned word = 0;
  for (std::size_t at = (start + bits + 7) / 8; at-- > start / 8;) {
    word = word << 8 | static_cast<unsigned char>(bytes[at]);
  }
  return static_cast<int>(word >> start % 8 << (32 - bits)) >> (32 - bits);
}

}  // namespace roomwire
