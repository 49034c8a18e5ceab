#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace roomwire {

// A Cauchy Reed-Solomon code over GF(256). A symbol is a string of bytes, taken to go on in zeros.
// The parity of row r is the sum of symbol(c) / (c + 192 + r) over some columns c. Any n rows then
// give back any n symbols that they all cover (Blömer et al., "An XOR-based erasure-resilient
// coding scheme", 1995).

constexpr std::size_t kCodeColumns = 192;
constexpr std::size_t kCodeRows = 64;

/// Adds a symbol's share to `parity`, which grows if it is shorter. Rows and columns wrap around.
void add_to_parity(std::uint64_t row, std::uint64_t column, std::string_view symbol,
                   std::string& parity);

/// Finds lost symbols by Gaussian elimination, as soon as what has come determines them.
class ErasureDecoder {
 public:
  void add_symbol(std::uint64_t column, std::string symbol);
  /// `parity` covers `count` columns from `first` on.
  void add_parity(std::uint64_t row, std::uint64_t first, std::size_t count, std::string parity);
  /// Frees a column for a new symbol.
  void forget(std::uint64_t column);
  /// A symbol that was found has the length of the parity, with zeros at its end.
  const std::optional<std::string>& symbol(std::uint64_t column) const {
    return symbols_[column % kCodeColumns];
  }

 private:
  /// A weighted sum of unknown symbols. No other equation holds its pivot.
  struct Equation {
    std::string weights = std::string(kCodeColumns, '\0');
    std::string sum;
    std::size_t pivot = 0;
  };

  void insert(Equation equation);

  std::array<std::optional<std::string>, kCodeColumns> symbols_;
  std::vector<Equation> equations_;
};

}  // namespace roomwire
