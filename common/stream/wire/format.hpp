#pragma once

#include <cstdint>

#include "stream/wire/description.hpp"

namespace roomwire {

constexpr std::size_t kLargestDatagram = 1200;
/// What is left of it for a Message, when it is sealed and its envelope is at its longest.
constexpr std::size_t kLargestMessage = 1148;
/// What is left of a datagram for one source's frame and knots, when every header is at its
/// longest.
constexpr std::size_t kLargestCodedFrame = 1080;
constexpr std::size_t kKnotBytes = 3 * sizeof(float);
/// The age of the oldest frame that is ever sent again.
constexpr std::size_t kLongestSpan = 64;
/// Runs of losses that last longer, in seconds, are outages: bridging them costs too much delay.
constexpr double kLongestBurst = 0.06;
constexpr std::size_t kMostAmbienceBytes = 4096;
/// Ambience that does not fit in a datagram is cut at multiples of this many bytes.
constexpr std::size_t kFragmentUnit = 64;

/// Rendering.revision in the reports of this version.
constexpr unsigned kDecoderRevision = 1;

/// Rounds down, for negative values too.
constexpr std::int64_t floor_divide(std::int64_t value, std::size_t divisor) {
  const auto step = static_cast<std::int64_t>(divisor);
  return value / step - (value % step < 0 ? 1 : 0);
}

/// The place of `value` in a ring of `size` slots.
constexpr std::size_t ring_index(std::int64_t value, std::size_t size) {
  return static_cast<std::size_t>(value -
                                  floor_divide(value, size) * static_cast<std::int64_t>(size));
}

/// A run of knots.
struct KnotRange {
  std::int64_t first = 0;
  std::size_t count = 0;
};

/// The knots that are needed to render `frames` samples from `emitted` on.
KnotRange knots_around(const Motion& motion, std::int64_t emitted, std::size_t frames);
/// The most that knots_around() can give.
std::size_t most_knots(const Motion& motion, std::size_t frames);

/// How sound is cut into frames and coded.
struct Format {
  Codec codec = Codec::kOpus;
  /// Opus knows five rates. It codes any other as if it were the next one up, or 48 kHz.
  std::size_t codec_rate = 48000;
  std::size_t frame_size = 120;
  /// Samples by which the codec delays the sound.
  std::size_t lookahead = 120;
  /// The most that one source's frame takes.
  std::size_t frame_bytes = 40;

  bool operator==(const Format&) const = default;

  /// The emission sample with which a decoded frame begins.
  std::int64_t start_of(std::int64_t frame) const {
    return frame * static_cast<std::int64_t>(frame_size) - static_cast<std::int64_t>(lookahead);
  }
  std::int64_t frame_at(std::int64_t sample) const {
    return floor_divide(sample + static_cast<std::int64_t>(lookahead), frame_size);
  }
  double delay_ms(double sample_rate) const {
    return 1000 * static_cast<double>(frame_size + lookahead) / sample_rate;
  }
};

/// The bytes that `kbps` comes to in one frame.
double bytes_in_frame(double kbps, std::size_t frame_size, double sample_rate);
/// The most bytes of knots that go with one source's frame.
std::size_t most_knot_bytes(const StreamDescription& stream, const Format& format);

/// The format nearest to `coding` whose frames fit in a datagram. Throws InputError if none does.
/// Unless `coding` gives their length, frames are the shortest that the budget affords.
Format choose_format(const StreamDescription& stream, const CodingSettings& coding);
/// Whether a format that has come over the network can be decoded.
bool is_decodable(const StreamDescription& stream, const Format& format);

}  // namespace roomwire
