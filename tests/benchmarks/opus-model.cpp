// Measures what Opus does to the sound of a room, for each length of frame, bandwidth and rate.
// Usage: opus-model >common/stream/send/opus_measurements.hpp

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <opus.h>

#include <cmath>

#include "field/hearing/audible_error.hpp"
#include "stream/wire/opus_channel.hpp"
#include "tests/support/studio.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kSampleRate = 48000;
constexpr std::array kRatesKbps{10, 16, 24, 36, 54, 80, 120, 180, 270};
constexpr std::size_t kCodedBands = kOpusBandwidths.back();
/// The levels of the bands do not fit in fewer.
constexpr std::size_t kLeastBytes = 4;

Signal through_opus(ConstView sound, const Format& format, const ChannelMode& mode) {
  const std::size_t size = format.frame_size;
  Signal played = resized(sound, (sound.frames() / size + 2) * size);
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    const auto encoder = make_channel_encoder(format);
    const auto decoder = make_channel_decoder(format);
    for (std::size_t start = 0; start < played.frames(); start += size) {
      const std::span frame = played[channel].subspan(start, size);
      decoder->decode(encoder->encode(frame, mode, false), mode, frame);
    }
  }
  return resized(played.slice(format.lookahead, sound.frames()), sound.frames());
}

/// The mean share of the error in each band, with every frame counting alike.
Bands noise_shares(ConstView sound, ConstView played) {
  constexpr std::size_t kStretch = 2048;
  Signal error = resized(played, played.frames());
  add(sound, error, -1);
  BandMeter meter({kSampleRate, kStretch / 2, kStretch / 2});
  Bands shares{};
  const std::size_t stretches = sound.frames() / kStretch;
  for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
    const Bands wanted = meter.measure(sound.slice(stretch * kStretch, kStretch));
    const Bands off = meter.measure(error.slice(stretch * kStretch, kStretch));
    for (std::size_t band = 0; band < kBands; ++band) {
      shares[band] += std::min(off[band] / wanted[band], 2.F) / static_cast<float>(stretches);
    }
  }
  return shares;
}

std::string row_for(ConstView sound, const Format& format, std::size_t bands, int kbps) {
  const float kbps_of_byte = framing_of(format).kbps_of_byte();
  const auto bytes = std::max<std::size_t>(std::lround(kbps / kbps_of_byte), kLeastBytes);
  const Signal played = through_opus(sound, format, {bytes, bands});
  const AudibleError heard = audible_error(sound, played, kSampleRate);
  const Bands noise = noise_shares(sound, played);
  std::array<double, kCodedBands> audible{};
  std::array<double, kCodedBands> waveform{};
  for (std::size_t band = 0; band < bands; ++band) {
    waveform[band] = decibels(noise[band]);
    // The meter hears too little above 16 kHz to measure by.
    audible[band] = band + 1 == kCodedBands
                        ? audible[band - 1] + std::max(0.0, waveform[band] - waveform[band - 1])
                        : decibels(heard.squares[band] / heard.levels[band]);
  }
  return fmt::format("{{{:5.1f}, {{{:5.1f}}}, {{{:5.1f}}}}},", kbps_of_byte * bytes,
                     fmt::join(audible, ","), fmt::join(waveform, ","));
}

}  // namespace
}  // namespace roomwire

int main() {
  using namespace roomwire;
  const Signal sound = test::studio_sound({.microphones = 3, .seconds = 4});
  fmt::print(R"(#pragma once

#include <array>

// Written by tests/benchmarks/opus-model.cpp, from two voices in a live room through {}.

namespace roomwire {{

/// For each band, in dB: the squared audible error, and the share of the noise.
struct OpusMeasurement {{
  double kbps;
  std::array<double, {}> audible;
  std::array<double, {}> waveform;
}};

/// [frames of 2.5, 5, 10 and 20 ms][bandwidth][rate]
// clang-format off
constexpr std::array<std::array<std::array<OpusMeasurement, {}>, {}>, 4> kOpusMeasurements{{{{
)",
             opus_get_version_string(), kCodedBands, kCodedBands, kRatesKbps.size(),
             kOpusBandwidths.size());
  for (const std::size_t size : {120, 240, 480, 960}) {
    fmt::print("{{{{\n");
    for (const std::size_t bands : kOpusBandwidths) {
      fmt::print("  {{{{  // {:g} ms, to {:g} Hz\n", size / 48.0, kBandStartsHz[bands]);
      const Signal narrowed = test::band_passed(sound, 60, 0.95 * kBandStartsHz[bands]);
      for (const int kbps : kRatesKbps) {
        fmt::print("    {}\n",
                   row_for(narrowed, {.frame_size = size, .frame_bytes = size}, bands, kbps));
      }
      fmt::print("  }}}},\n");
    }
    fmt::print("}}}},\n");
  }
  fmt::print("}}}};\n// clang-format on\n\n}}  // namespace roomwire\n");
}
