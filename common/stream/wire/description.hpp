#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "room/trajectory.hpp"
#include "stream/wire/settings.hpp"

namespace roomwire {

constexpr std::size_t kMostSources = 64;
constexpr std::size_t kMostMicrophones = 1024;

/// What an encoder says of its room, again and again, so that a decoder can join at any time.
struct StreamDescription {
  std::uint64_t bank_fingerprint = 0;
  double sample_rate = 48000;
  std::vector<Source> sources;
  Motion motion;
  /// For each source, the gain that brings it to a level fit to code. The decoder undoes it.
  std::vector<float> gains;
  /// Frames in each block that the encoder hands over.
  std::size_t block = 128;
  /// The encoder's share of the latency: from the microphone to the audio callback, and the
  /// extraction's look-ahead.
  double capture_ms = 0;
  double extraction_ms = 0;
  /// 0 if the encoder does not say. Their places are all known, or none is.
  std::size_t microphones = 0;
  std::vector<Vec3> microphone_places;
  /// The samples of silence that the bank's responses begin with.
  std::size_t lead_in = 0;
  /// The length, from `lead_in` on, of the responses that may travel; 0 if none will.
  std::size_t response_taps = 0;
  /// Bit 0: the encoder removed its bank's DC. Bit 1: it cut the bank at the noise floor.
  std::optional<std::uint32_t> bank_cleaning;
  bool ambience = false;
  bool talkback = false;
  /// Only the encoder knows these: the samples for which the extraction waits after the sound has
  /// reached the microphones, and by which the microphones are known before the sources.
  std::size_t lookahead = 0;
  std::size_t microphones_ahead = 0;
  /// Set by a decoder that converts the stream: the encoder's sample rate. Every count of samples
  /// here, and every one that the sink is given, is then at the decoder's `sample_rate`.
  std::optional<double> converted_from;

  bool operator==(const StreamDescription&) const = default;
};

}  // namespace roomwire
