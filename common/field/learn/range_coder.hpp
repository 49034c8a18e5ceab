#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace roomwire {

// A binary arithmetic coder in integers alone, so that every machine reads the same bits.

/// The chance that a bit is 1, learned from the bits before it: quickly at first, then slowly.
class BitModel {
 public:
  /// The last value of the interval from `low` to `high` that stands for a 1.
  std::uint32_t split(std::uint32_t low, std::uint32_t high) const {
    return low + static_cast<std::uint32_t>(std::uint64_t{high - low} * (chance_ >> 8U) >> 16U);
  }

  void learn(bool bit) {
    constexpr std::int32_t kLongestMemory = 512;
    seen_ += seen_ < kLongestMemory ? 1 : 0;
    const auto now = static_cast<std::int32_t>(chance_);
    chance_ = static_cast<std::uint32_t>(now + ((bit ? kWhole - kLeast : kLeast) - now) / seen_);
  }

 private:
  static constexpr std::int32_t kWhole = 1 << 24;
  static constexpr std::int32_t kLeast = 1 << 10;

  std::uint32_t chance_ = kWhole / 2;
  std::int32_t seen_ = 1;
};

/// One class for both directions, so that a format is written down once.
class RangeCoder {
 public:
  /// An encoder.
  RangeCoder() = default;

  /// A decoder. It reads zeros past the end of `bytes`.
  explicit RangeCoder(std::string_view bytes) : decodes_(true), input_(bytes) {
    for (int byte = 0; byte < 4; ++byte) shift_in();
  }

  /// An encoder writes `bit` and returns it; a decoder returns the next one.
  bool code(BitModel& model, bool bit) {
    const std::uint32_t split = model.split(low_, high_);
    if (decodes_) bit = value_ <= split;
    if (bit) {
      high_ = split;
    } else {
      low_ = split + 1;
    }
    model.learn(bit);
    while ((low_ ^ high_) >> 24U == 0) {
      decodes_ ? shift_in() : output_.push_back(static_cast<char>(low_ >> 24U));
      low_ <<= 8U;
      high_ = high_ << 8U | 0xffU;
    }
    return bit;
  }

  /// Of an encoder, last.
  std::string finish() {
    for (int shift = 24; shift >= 0; shift -= 8) output_ += static_cast<char>(low_ >> shift);
    return std::move(output_);
  }

  /// Of a decoder: the bytes that it has asked for. At the end, that is all that were written.
  std::size_t consumed() const { return consumed_; }

 private:
  void shift_in() {
    const auto byte = static_cast<unsigned char>(consumed_ < input_.size() ? input_[consumed_] : 0);
    value_ = value_ << 8U | byte;
    ++consumed_;
  }

  bool decodes_ = false;
  std::uint32_t low_ = 0;
  std::uint32_t high_ = 0xffffffff;
  std::uint32_t value_ = 0;
  std::string_view input_;
  std::size_t consumed_ = 0;
  std::string output_;
};

}  // namespace roomwire
