#include "stream/wire/parity.hpp"

#include <roomwire.pb.h>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

/// The most that Protobuf adds to a part's sound and parity.
constexpr std::size_t kPartOverhead = 24;
constexpr std::size_t kLengthBytes = 2;

/// Deals the length and then the bytes in turn, so that short parts have short symbols.
std::array<std::string, kSymbolsInPart> deal(const std::string& sound) {
  const std::string bytes =
      std::string{static_cast<char>(sound.size()), static_cast<char>(sound.size() >> 8)} + sound;
  std::array<std::string, kSymbolsInPart> symbols;
  for (std::size_t at = 0; at < bytes.size(); ++at) symbols[at % kSymbolsInPart] += bytes[at];
  return symbols;
}

}  // namespace

std::size_t longest_part(std::size_t parity_symbols) {
  const std::size_t symbol = (kLargestMessage - kPartOverhead) / (kSymbolsInPart + parity_symbols);
  return symbol * kSymbolsInPart - kLengthBytes;
}

void ParityEncoder::protect(std::string sound, std::int64_t frame, std::size_t symbols,
                            std::size_t frames, wire::Part& part) {
  const std::uint64_t index = next_index_++;
  // In a longer window a row would come twice, and the second would say nothing new.
  const std::size_t longest = std::min(sent_.size(), kCodeRows / symbols);
  std::size_t window = 0;
  while (window < longest && frame - sent_[window].frame <= static_cast<std::int64_t>(frames) &&
         sent_[window].size <= longest_part(symbols)) {
    ++window;
  }
  for (std::size_t row = 0; row < symbols; ++row) {
    std::string parity;
    for (std::size_t at = 0; at < window * kSymbolsInPart; ++at) {
      const Sent& earlier = sent_[window - 1 - at / kSymbolsInPart];
      add_to_parity(index * symbols + row, (index - window) * kSymbolsInPart + at,
                    earlier.symbols[at % kSymbolsInPart], parity);
    }
    *part.mutable_parity() += parity;
  }
  if (sent_.size() == kLongestWindow) sent_.pop_back();
  sent_.push_front({frame, sound.size(), deal(sound)});
  part.set_index(index);
  part.set_window(window);
  part.set_symbols(symbols);
  part.set_sound(std::move(sound));
}

bool ParityDecoder::is_valid(const wire::Part& part) {
  return part.index() < std::uint64_t{1} << 56 && part.window() <= kLongestWindow &&
         part.window() <= part.index() && part.symbols() > 0 &&
         part.symbols() <= kMostParitySymbols && part.parity().size() % part.symbols() == 0;
}

std::vector<std::string> ParityDecoder::add(const wire::Part& part) {
  const std::uint64_t index = part.index();
  const std::uint64_t first = index - part.window();
  advance_to(index);
  if (newest_ - first >= kParts) return {};
  whole_[index % kParts] = true;
  std::uint64_t column = index * kSymbolsInPart;
  for (std::string& symbol : deal(part.sound())) code_.add_symbol(column++, std::move(symbol));
  const std::size_t length = part.parity().size() / part.symbols();
  for (std::size_t row = 0; row < part.symbols(); ++row) {
    code_.add_parity(index * part.symbols() + row, first * kSymbolsInPart,
                     part.window() * kSymbolsInPart, part.parity().substr(row * length, length));
  }

  std::vector<std::string> sounds;
  for (std::uint64_t lost = newest_ - std::min(newest_, kParts - 1); lost < newest_; ++lost) {
    std::optional<std::string> sound = whole_[lost % kParts] ? std::nullopt : rebuild(lost);
    if (!sound) continue;
    whole_[lost % kParts] = true;
    sounds.push_back(std::move(*sound));
  }
  return sounds;
}

void ParityDecoder::advance_to(std::uint64_t index) {
  if (index > newest_ + kParts) newest_ = index - kParts;
  while (newest_ < index) {
    whole_[++newest_ % kParts] = false;
    for (std::size_t i = 0; i < kSymbolsInPart; ++i) code_.forget(newest_ * kSymbolsInPart + i);
  }
}

std::optional<std::string> ParityDecoder::rebuild(std::uint64_t index) const {
  std::string bytes(kLengthBytes, '\0');
  for (std::size_t i = 0; i < kSymbolsInPart; ++i) {
    const std::optional<std::string>& symbol = code_.symbol(index * kSymbolsInPart + i);
    if (!symbol) return std::nullopt;
    bytes.resize(std::max(bytes.size(), symbol->size() * kSymbolsInPart));
    for (std::size_t at = 0; at < symbol->size(); ++at) {
      bytes[at * kSymbolsInPart + i] = (*symbol)[at];
    }
  }
  const auto byte = [&](std::size_t at) -> std::size_t {
    return static_cast<unsigned char>(bytes[at]);
  };
  return bytes.substr(kLengthBytes, byte(0) | byte(1) << 8);
}

}  // namespace roomwire
