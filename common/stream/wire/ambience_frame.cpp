#include "stream/wire/ambience_frame.hpp"

#include <bit>
#include <cmath>

#include "field/ambience/noise_fill.hpp"
#include "stream/wire/bit_packing.hpp"
#include "stream/wire/opus_channel.hpp"

namespace roomwire {
namespace {

constexpr unsigned kHasFill = 0x80;
/// The second form begins with a byte 011pbbll, where the first has its number of channels.
constexpr unsigned kFormMask = 0xe0;
constexpr unsigned kSecondForm = 0x60;
constexpr unsigned kPlain = 0x10;
constexpr unsigned kBandwidthShift = 2;
constexpr unsigned kHasWithheld = 0x80;
constexpr float kAllWithheld = 255;
/// A channel's size is its code up to here, and then grows by three bytes a step.
constexpr std::size_t kExactSizes = 128;
constexpr std::size_t kSizeStep = 3;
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
constexpr std::size_t kFillBytes = 1 + kFilledBands * kFillBits / 8;

std::size_t size_of_code(std::size_t code) {
  return code <= kExactSizes ? code : kExactSizes + kSizeStep * (code - kExactSizes);
}

std::size_t code_of_size(std::size_t bytes) {
  return bytes <= kExactSizes ? bytes : kExactSizes + (bytes - kExactSizes) / kSizeStep;
}

Bands unpack_fill(std::string_view bytes) {
  const double loudest = kLoudestFillDb - static_cast<unsigned char>(bytes[0]) / 2.0;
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

bool take_first_header(std::string_view& bytes, AmbienceFrame& frame) {
  const unsigned header = take_byte(bytes);
  frame.channel_count = header & ~kHasFill;
  if ((header & kHasFill) == 0) return true;
  const auto fill = take(bytes, kFillBytes);
  if (fill) frame.fill = unpack_fill(*fill);
  return fill.has_value();
}

bool take_second_header(std::string_view& bytes, const Format& format, AmbienceFrame& frame) {
  if (bytes.size() < 2 || format.codec != Codec::kOpus) return false;
  const unsigned form = take_byte(bytes);
  const unsigned count = take_byte(bytes);
  frame.channel_count = count & ~kHasWithheld;
  frame.extras = {std::size_t{1} << (form & 3), kOpusBandwidths[form >> kBandwidthShift & 3],
                  (form & kPlain) != 0};
  if ((count & kHasWithheld) != 0) {
    if (bytes.empty()) return false;
    frame.extras.withheld = static_cast<float>(take_byte(bytes)) / kAllWithheld;
  }
  return frame.extras.length * format.frame_size <= framing_of(format).longest_frame();
}

/// `bands` is 0 in the first form.
std::optional<AmbienceFrame::Channel> take_channel(std::string_view& bytes, std::size_t bands,
                                                   std::span<const ChannelMode> modes) {
  if (bytes.empty()) return std::nullopt;
  const std::size_t code = take_byte(bytes);
  if (bands == 0 && code >= modes.size()) return std::nullopt;
  const ChannelMode mode =
      bands == 0 || code == 0 ? modes[code] : ChannelMode{size_of_code(code), bands};
  const auto sound = take(bytes, mode.bytes);
  if (!sound) return std::nullopt;
  return AmbienceFrame::Channel{mode, *sound};
}

std::optional<AmbienceFrame::PackedPattern> take_pattern(std::string_view& bytes,
                                                         std::size_t microphones) {
  const unsigned header = take_byte(bytes);
  const unsigned kind = header >> kKindShift;
  const std::size_t channel = header % kMostAmbienceChannels;
  const unsigned bits = kind == kSpreadKind ? kSpreadBits : BasisPattern::kFewestBits + 2 * kind;
  const auto weights = take(bytes, BasisPattern::bytes(microphones, bits) - 1);
  if (!weights || channel >= microphones) return std::nullopt;
  return AmbienceFrame::PackedPattern{kind == kSpreadKind ? std::nullopt : std::optional(channel),
                                      bits, *weights};
}

}  // namespace

float channel_gain(std::size_t microphones) {
  return 1 / std::sqrt(static_cast<float>(microphones));
}

std::size_t channel_size_at_most(std::size_t bytes) {
  return size_of_code(code_of_size(std::min(bytes, kLargestChannel)));
}

AmbienceWriter::AmbienceWriter(std::size_t channels, const std::optional<AmbienceExtras>& extras,
                               std::span<const ChannelMode> modes)
    : idle_(channels == 0) {
  if (!extras) {
    modes_ = modes;
    bytes_ += static_cast<char>(channels);
    return;
  }
  const auto withheld = std::lround(kAllWithheld * extras->withheld);
  idle_ = idle_ && withheld == 0 && extras->length == 1;
  bytes_ += static_cast<char>(kSecondForm | (extras->plain ? kPlain : 0) |
                              opus_bandwidth_of(extras->bands) << kBandwidthShift |
                              static_cast<unsigned>(std::countr_zero(extras->length)));
  bytes_ += static_cast<char>(channels | (withheld > 0 ? kHasWithheld : 0));
  if (withheld > 0) bytes_ += static_cast<char>(withheld);
}

void AmbienceWriter::add_channel(const ChannelMode& mode, std::string_view bytes) {
  const auto listed = static_cast<std::size_t>(std::ranges::find(modes_, mode) - modes_.begin());
  ROOMWIRE_ASSERT(modes_.empty() ? channel_size_at_most(mode.bytes) == mode.bytes
                                 : listed < modes_.size());
  bytes_ += static_cast<char>(modes_.empty() ? code_of_size(mode.bytes) : listed);
  bytes_ += bytes;
}

void AmbienceWriter::add_pattern(std::size_t channel, const BasisPattern& pattern) {
  idle_ = false;
  const unsigned kind = (pattern.bits - BasisPattern::kFewestBits) / 2;
  std::string packed(BasisPattern::bytes(pattern.weights.size(), pattern.bits), '\0');
  packed[0] = static_cast<char>(kind << kKindShift | channel);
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

std::optional<AmbienceFrame> AmbienceFrame::parse(std::string_view bytes, const Format& format,
                                                  std::span<const ChannelMode> modes,
                                                  std::size_t microphones) {
  AmbienceFrame frame;
  if (bytes.empty()) return frame;
  const bool second = (static_cast<unsigned char>(bytes.front()) & kFormMask) == kSecondForm;
  if (!(second ? take_second_header(bytes, format, frame) : take_first_header(bytes, frame)) ||
      frame.channel_count > std::min(microphones, kMostAmbienceChannels)) {
    return std::nullopt;
  }
  for (Channel& channel : std::span(frame.channels).first(frame.channel_count)) {
    const auto taken = take_channel(bytes, frame.extras.bands, modes);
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
