#include "stream/wire/erasure_code.hpp"

#include <algorithm>
#include <utility>

namespace roomwire {
namespace {

/// GF(256), with the polynomial x^8 + x^4 + x^3 + x^2 + 1.
struct Field {
  Field() {
    for (unsigned a = 0; a < 256; ++a) {
      for (unsigned b = 1; b < 256; ++b) {
        const unsigned twice = 2U * products[a][b / 2];
        products[a][b] =
            static_cast<std::uint8_t>((twice > 255 ? twice ^ 0x11d : twice) ^ (b % 2 * a));
        if (products[a][b] == 1) inverses[a] = static_cast<char>(b);
      }
    }
  }

  std::array<std::array<std::uint8_t, 256>, 256> products{};
  std::array<char, 256> inverses{};
};

const Field& field() {
  static const Field kField;
  return kField;
}

char inverse(char value) {
  return field().inverses[static_cast<std::uint8_t>(value)];
}

char weight(std::uint64_t row, std::uint64_t column) {
  return inverse(static_cast<char>((kCodeColumns + row % kCodeRows) ^ (column % kCodeColumns)));
}

/// to += factor * from. In this field, adding and subtracting are the same.
void add_scaled(char factor, std::string_view from, std::string& to) {
  if (factor == 0) return;
  if (to.size() < from.size()) to.resize(from.size());
  const auto& times = field().products[static_cast<std::uint8_t>(factor)];
  std::ranges::transform(from, to, to.begin(), [&](char added, char sum) {
    return static_cast<char>(sum ^ times[static_cast<std::uint8_t>(added)]);
  });
}

}  // namespace

void add_to_parity(std::uint64_t row, std::uint64_t column, std::string_view symbol,
                   std::string& parity) {
  add_scaled(weight(row, column), symbol, parity);
}

void ErasureDecoder::add_symbol(std::uint64_t column, std::string symbol) {
  column %= kCodeColumns;
  if (symbols_[column]) return;
  symbols_[column] = std::move(symbol);
  for (Equation& equation : std::exchange(equations_, {})) insert(std::move(equation));
}

void ErasureDecoder::add_parity(std::uint64_t row, std::uint64_t first, std::size_t count,
                                std::string parity) {
  Equation equation{.sum = std::move(parity)};
  bool news = false;
  for (std::uint64_t column = first; column < first + count; ++column) {
    equation.weights[column % kCodeColumns] = weight(row, column);
    news = news || !symbol(column);
  }
  if (news) insert(std::move(equation));
}

void ErasureDecoder::forget(std::uint64_t column) {
  column %= kCodeColumns;
  symbols_[column].reset();
  std::erase_if(equations_, [&](const Equation& each) { return each.weights[column] != 0; });
}

void ErasureDecoder::insert(Equation equation) {
  const auto add = [](char factor, const Equation& from, Equation& to) {
    add_scaled(factor, from.weights, to.weights);
    add_scaled(factor, from.sum, to.sum);
  };
  for (std::size_t column = 0; column < kCodeColumns; ++column) {
    if (!symbols_[column]) continue;
    add_scaled(std::exchange(equation.weights[column], 0), *symbols_[column], equation.sum);
  }
  for (const Equation& other : equations_) add(equation.weights[other.pivot], other, equation);
  Equation scaled{.pivot = equation.weights.find_first_not_of('\0')};
  if (scaled.pivot == std::string::npos) return;
  add(inverse(equation.weights[scaled.pivot]), equation, scaled);
  for (Equation& other : equations_) add(other.weights[scaled.pivot], scaled, other);
  equations_.push_back(std::move(scaled));

  const auto is_solved = [](const Equation& each) {
    return std::ranges::count(each.weights, '\0') == kCodeColumns - 1;
  };
  for (const Equation& each : equations_) {
    if (is_solved(each)) symbols_[each.pivot] = each.sum;
  }
  std::erase_if(equations_, is_solved);
}

}  // namespace roomwire
