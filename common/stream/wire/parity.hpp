#pragma once

#include <deque>

#include "stream/wire/erasure_code.hpp"

namespace roomwire {

namespace wire {
class Part;
}

// FEC for sound, with a sliding window. Each part is dealt into four symbols, and travels with a
// few symbols of parity over the parts just before it. With two of them, half the rate again, a
// lost part is whole two datagrams later:
//
//     datagram    7        8        9         10
//     part        [7777]   lost     [9999]    [AAAA]
//     parity      [5 6]             [7 8]     [8 9]     <- four equations in the symbols of 8

constexpr std::size_t kSymbolsInPart = 4;
constexpr std::size_t kMostParitySymbols = 8;
constexpr std::size_t kLongestWindow = 24;

/// The longest Sound that fits in a Message together with this many symbols of parity.
std::size_t longest_part(std::size_t parity_symbols);

class ParityEncoder {
 public:
  /// Fills `part` with `sound`, and with parity over the parts of the last `frames` frames.
  void protect(std::string sound, std::int64_t frame, std::size_t symbols, std::size_t frames,
               wire::Part& part);

 private:
  struct Sent {
    std::int64_t frame = 0;
    std::size_t size = 0;
    std::array<std::string, kSymbolsInPart> symbols;
  };

  std::uint64_t next_index_ = 0;
  /// Newest first.
  std::deque<Sent> sent_;
};

class ParityDecoder {
 public:
  static bool is_valid(const wire::Part& part);
  /// Returns the sounds of the lost parts that this one has made whole.
  std::vector<std::string> add(const wire::Part& part);

 private:
  static constexpr std::size_t kParts = kCodeColumns / kSymbolsInPart;

  void advance_to(std::uint64_t index);
  std::optional<std::string> rebuild(std::uint64_t index) const;

  ErasureDecoder code_;
  std::uint64_t newest_ = 0;
  /// A ring: the parts that have come or been rebuilt.
  std::array<bool, kParts> whole_{};
};

}  // namespace roomwire
