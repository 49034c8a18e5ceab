#include "stream/wire/format.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

constexpr std::array<std::size_t, 5> kOpusRates{8000, 12000, 16000, 24000, 48000};
/// Opus's low-delay frames are 1, 2, 4 or 8 of its shortest, which is also its look-ahead.
constexpr std::array<std::size_t, 4> kFrameMultiples{8, 4, 2, 1};
constexpr std::size_t kFewestOpusBytes = 5;
/// The most that the budget gives one source. Opus hardly gains from more.
constexpr double kMostSourceKbps = 384;

/// The budget for each microphone from which frames of 2.5 and of 5 ms sound like longer ones.
constexpr double kKbpsForShortFrames = 160;
constexpr double kKbpsForMiddlingFrames = 96;
/// The seconds that the extraction's look-ahead and the codec may take together, unless asked to.
constexpr double kLongestDefaultDelay = 0.0125;

std::size_t shortest_frame(std::size_t codec_rate) {
  return codec_rate / 400;
}

bool fits(const StreamDescription& stream, const Format& format) {
  return format.frame_bytes + most_knot_bytes(stream, format) <= kLargestCodedFrame;
}

/// For floats the codec rate only sets the frame size, so a lower one gives shorter frames.
std::size_t codec_rate_for(double sample_rate, const CodingSettings& coding) {
  const double share =
      coding.codec == Codec::kFloat ? std::min(coding.frame_ms.value_or(2.5) / 2.5, 1.0) : 1;
  return *std::find_if(kOpusRates.begin(), kOpusRates.end() - 1, [&](std::size_t rate) {
    return static_cast<double>(rate) >= share * sample_rate;
  });
}

std::size_t opus_bytes(double kbps, std::size_t frame_size, double sample_rate) {
  const auto bytes =
      static_cast<std::size_t>(std::lround(bytes_in_frame(kbps, frame_size, sample_rate)));
  return std::clamp(bytes, kFewestOpusBytes, frame_size * sizeof(float));
}

Format format_with(std::size_t frame_size, std::size_t codec_rate, const StreamDescription& stream,
                   const CodingSettings& coding) {
  if (coding.codec == Codec::kFloat) {
    return {Codec::kFloat, codec_rate, frame_size, 0, frame_size * sizeof(float)};
  }
  Format format{
      Codec::kOpus, codec_rate, frame_size, shortest_frame(codec_rate),
      opus_bytes(coding.bitrate_kbps.value_or(kDefaultSourceKbps), frame_size, stream.sample_rate)};
  if (coding.bitrate_kbps || !fits(stream, format)) return format;
  format.frame_bytes = std::min(opus_bytes(kMostSourceKbps, frame_size, stream.sample_rate),
                                kLargestCodedFrame - most_knot_bytes(stream, format));
  return format;
}

/// Longer frames take fewer headers, and Opus does better with them: at 32 kb/s, frames of 10 ms
/// have half the audible error of those of 2.5 ms. They are for budgets that need that.
double affordable_frame_size(const StreamDescription& stream, const CodingSettings& coding,
                             std::size_t shortest) {
  const auto sources = static_cast<double>(stream.sources.size());
  const double total = coding.total_kbps.value_or(
      sources * coding.bitrate_kbps.value_or(kDefaultSourceKbps) + kDefaultExtraKbps);
  const double each = total / (stream.ambience ? static_cast<double>(stream.microphones) : sources);
  // Sources that fit need few channels, and their players the least delay.
  const std::size_t longest = each >= kKbpsForMiddlingFrames || sources > 0 ? 2 : 4;
  const std::size_t wanted = each >= kKbpsForShortFrames ? 1 : longest;
  // Half a sample for the rounding of the look-ahead.
  const double allowed = kLongestDefaultDelay * stream.sample_rate + 0.5 -
                         static_cast<double>(stream.lookahead + shortest);
  const double fitting = kMostAmbienceBytes / bytes_in_frame(total, 1, stream.sample_rate);
  const bool adapts = coding.codec == Codec::kOpus && (stream.ambience || coding.total_kbps);
  return std::min({static_cast<double>((adapts ? wanted : 1) * shortest), allowed, fitting});
}

}  // namespace

KnotRange knots_around(const Motion& motion, std::int64_t emitted, std::size_t frames) {
  const std::int64_t first = motion.knot_before(emitted);
  const std::int64_t last = motion.knot_before(emitted + static_cast<std::int64_t>(frames) - 1) + 1;
  return {first, static_cast<std::size_t>(last - first + 1)};
}

std::size_t most_knots(const Motion& motion, std::size_t frames) {
  return frames / motion.hop + 3;
}

double bytes_in_frame(double kbps, std::size_t frame_size, double sample_rate) {
  return kbps * 125 * static_cast<double>(frame_size) / sample_rate;
}

std::size_t most_knot_bytes(const StreamDescription& stream, const Format& format) {
  const bool moves = std::ranges::any_of(stream.sources, &Source::moves);
  return moves ? kKnotBytes * most_knots(stream.motion, format.frame_size) : 0;
}

Format choose_format(const StreamDescription& stream, const CodingSettings& coding) {
  const std::size_t codec_rate = codec_rate_for(stream.sample_rate, coding);
  // Above 48 kHz, Opus's shortest frame lasts less than 2.5 ms.
  const auto nearest = [&](double ms) { return std::sqrt(2) * ms * stream.sample_rate / 1000; };
  const double longest =
      coding.frame_ms ? nearest(*coding.frame_ms)
                      : std::max(nearest(2.5),
                                 affordable_frame_size(stream, coding, shortest_frame(codec_rate)));
  for (const std::size_t multiple : kFrameMultiples) {
    const std::size_t frame_size = multiple * shortest_frame(codec_rate);
    if (multiple > 1 && static_cast<double>(frame_size) > longest) continue;
    const Format format = format_with(frame_size, codec_rate, stream, coding);
    if (fits(stream, format)) return format;
  }
  throw InputError("a frame's positions do not fit in a datagram; lower the position rate");
}

bool is_decodable(const StreamDescription& stream, const Format& format) {
  const auto gives_frame = [&](std::size_t multiple) {
    return format.frame_size == multiple * shortest_frame(format.codec_rate);
  };
  return std::ranges::count(kOpusRates, format.codec_rate) == 1 &&
         std::ranges::any_of(kFrameMultiples, gives_frame) &&
         format.lookahead <= format.frame_size && format.frame_bytes > 0 &&
         format.frame_bytes <= format.frame_size * sizeof(float) && fits(stream, format);
}

}  // namespace roomwire
