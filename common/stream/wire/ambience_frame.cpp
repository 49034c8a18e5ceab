#include "stream/wire/ambience_frame.hpp"

#include <cmath>

#include "field/ambience/noise_fill.hpp"
#include "stream/wire/bit_packing.hpp"

namespace roomwire {
namespace {

constexpr unsigned kHasFill = 0x80;
/// A pattern's first byte holds its channel, and above that its kind: 4, 6 or 8 bits, or a spread.
constexpr unsigned kKindShift = 6;
constexpr unsigned kSpreadKind = 3;

/// The fill is the level of its loudest band, in half decibels below this, and then four bits for
/// each band, which count steps down from there.
constexpr double kLoudestFillDb = 36;
constexpr double kFillStepDb = 2.5;
constexpr unsigned kFillBits = 4;
constexpr int kFullFill = 7;
constexpr int kNoFill = -8;
static_assert(kFillBytes == 1 + kFilledBands * kFillBits / 8);

double level_of(unsigned char code) {
  return kLoudestFillDb - code / 2.0;
}

std::string pack_fill(const Bands& fill) {
  const double below = 2 * (kLoudestFillDb - decibels(std::ranges::max(fill)));
  const auto code = static_cast<unsigned char>(std::clamp(std::round(below), 0.0, 255.0));
  std::string bytes(kFillBytes, '\0');
  bytes[0] = static_cast<char>(code);
  for (std::size_t band = 0; band < kFilledBands; ++band) {
    const double down = (level_of(code) - decibels(fill[kFirstFilledBand + band])) / kFillStepDb;
    put_packed(std::span(bytes).subspan(1), band, kFillBits,
               std::clamp(kFullFill - static_cast<int>(std::lround(down)), kNoFill, kFullFill));
  }
  return bytes;
}

Bands unpack_fill(std::string_view bytes) {
  const double loudest = level_of(static_cast<unsigned char>(bytes[0]));
  Bands fill{};
  for (std::size_t band = 0; band < kFilledBands; ++band) {
    const int steps = get_packed(bytes.substr(1), band, kFillBits);
    if (steps == kNoFill) continue;
    const double level = loudest - kFillStepDb * (kFullFill - steps);
    fill[kFirstFilledBand + band] = static_cast<float>(std::pow(10, level / 10));
  }
  return fill;
}

/// Takes `count` bytes off the front, if there are that many.
std::optional<std::string_view> take(std::string_view& bytes, std::size_t count) {
  if (bytes.size() < count) return std::nullopt;
  const std::string_view front = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return front;
}

unsigned take_byte(std::string_view& bytes) {
  return static_cast<unsigned char>(take(bytes, 1)->front());
}

std::optional<AmbienceFrame::Channel> take_channel(std::string_view& bytes,
                                                   std::span<const ChannelMode> modes) {
  if (bytes.empty()) return std::nullopt;
  const std::size_t mode = take_byte(bytes);
  const auto sound = mode < modes.size() ? take(bytes, modes[mode].bytes) : std::nullopt;
  if (!sound) return std::nullopt;
  return AmbienceFrame::Channel{mode, *sound};
}

std::optional<AmbienceFrame::PackedPattern> take_pattern(std::string_view& bytes,
                                                         std::size_t microphones) {
  const unsigned header = take_byte(bytes);
  const unsigned kind = header >> kKindShift;
  const std::size_t channel = header % kMostAmbienceChannels;
  const unsigned bits = kind == kSpreadKind ? kSpreadBits : Pattern::kFewestBits + 2 * kind;
  const auto weights = take(bytes, Pattern::bytes(microphones, bits) - 1);
  if (!weights || channel >= microphones) return std::nullopt;
  return AmbienceFrame::PackedPattern{kind == kSpreadKind ? std::nullopt : std::optional(channel),
                                      bits, *weights};
}

}  // namespace

float channel_gain(std::size_t microphones) {
  return 1 / std::sqrt(static_cast<float>(microphones));
}

AmbienceWriter::AmbienceWriter(std::size_t channels, const Bands& fill) {
  const bool filled = sum_of(fill) > 0;
  bytes_ += static_cast<char>(channels | (filled ? kHasFill : 0));
  if (filled) bytes_ += pack_fill(fill);
}

void AmbienceWriter::add_channel(std::size_t mode, std::string_view bytes) {
  bytes_ += static_cast<char>(mode);
  bytes_ += bytes;
}

void AmbienceWriter::add_pattern(std::optional<std::size_t> channel, const Pattern& pattern) {
  ROOMWIRE_ASSERT(channel || pattern.bits == kSpreadBits);
  const unsigned kind = channel ? (pattern.bits - Pattern::kFewestBits) / 2 : kSpreadKind;
  std::string packed(Pattern::bytes(pattern.weights.size(), pattern.bits), '\0');
  packed[0] = static_cast<char>(kind << kKindShift | channel.value_or(0));
  for (std::size_t i = 0; i < pattern.weights.size(); ++i) {
    put_packed(std::span(packed).subspan(1), i, pattern.bits, pattern.weights[i]);
  }
  bytes_ += packed;
}

void AmbienceFrame::PackedPattern::unpack(std::span<std::int8_t> weights) const {
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = static_cast<std::int8_t>(get_packed(bytes, i, bits));
  }
}

std::optional<AmbienceFrame> AmbienceFrame::parse(std::string_view bytes,
                                                  std::span<const ChannelMode> modes,
                                                  std::size_t microphones) {
  AmbienceFrame frame;
  if (bytes.empty()) return frame;
  const unsigned header = take_byte(bytes);
  frame.channel_count = header & ~kHasFill;
  if (frame.channel_count > std::min(microphones, kMostAmbienceChannels)) return std::nullopt;
  if ((header & kHasFill) != 0) {
    const auto fill = take(bytes, kFillBytes);
    if (!fill) return std::nullopt;
    frame.fill = unpack_fill(*fill);
  }
  for (Channel& channel : std::span(frame.channels).first(frame.channel_count)) {
    const auto taken = take_channel(bytes, modes);
    if (!taken) return std::nullopt;
    channel = *taken;
  }
  while (!bytes.empty()) {
    const auto taken = take_pattern(bytes, microphones);
    if (!taken || frame.pattern_count == kMostPatterns) return std::nullopt;
    frame.patterns[frame.pattern_count++] = *taken;
  }
  return frame;
}

}  // namespace roomwire
