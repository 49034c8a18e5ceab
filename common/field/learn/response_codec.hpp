#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dsp/signal.hpp"

namespace roomwire {

// Room impulse responses as they travel and are stored. docs/learning.md has the format.

/// Sources x microphones x taps: 256 MB of floats.
constexpr std::size_t kMostResponseSamples = std::size_t{1} << 26;
/// What a stream can carry.
constexpr std::size_t kMostCodedBytes = std::size_t{16} << 20;

/// Codes them just finely enough that music rendered with them has `snr_db`, or more coarsely if
/// that would take over `most_bytes`.
std::string encode_responses(const FilterMatrix& responses, double sample_rate, double snr_db,
                             std::size_t most_bytes = kMostCodedBytes);

/// What coded responses must be like.
struct ResponseLimits {
  std::size_t sources = 0;
  std::size_t microphones = 0;
  std::size_t most_taps = 0;
  /// For each source, the most RMS gain to a microphone; empty for no limit but a finite one.
  std::vector<float> most_gains;
};

/// For a stream whose sources were described with these gains.
ResponseLimits response_limits(std::size_t microphones, std::size_t taps,
                               const std::vector<float>& source_gains);

/// The bytes are untrusted. Nothing, if they are damaged or beyond the limits.
std::optional<FilterMatrix> decode_responses(std::string_view bytes, const ResponseLimits& limits);

}  // namespace roomwire
