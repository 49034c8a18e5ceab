#pragma once

#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <random>

#include "dsp/generators.hpp"
#include "dsp/kernels.hpp"
#include "dsp/spectrum.hpp"
#include "field/hearing/audible_error.hpp"
#include "stream/receive/ambience_decoder.hpp"
#include "stream/send/frame_coder.hpp"
#include "stream/wire/lanes.hpp"

// The frame coder and the decoders, back to back.

namespace roomwire::test {

using Sources = FrameCoder::Sources;

constexpr std::size_t kRate = 48000;
constexpr std::size_t kMicrophones = 24;
constexpr Format kOpus{.frame_bytes = 160};
constexpr Format kFiveMs{.frame_size = 240, .frame_bytes = 240};
constexpr Format kTenMs{.frame_size = 480, .frame_bytes = 480};
constexpr Format kFloat{.codec = Codec::kFloat, .lookahead = 0, .frame_bytes = 480};
/// What 768 kb/s leave of a frame, after the headers.
constexpr std::size_t kBytes = 200;

/// Noise that falls 12 dB an octave from `corner_hz`, at about -26 dBFS.
inline Signal murmur(std::size_t channels, std::size_t frames, unsigned seed,
                     double corner_hz = 600) {
  Signal sound = white_noise(channels, frames, seed);
  const auto kept = static_cast<float>(std::exp(-2 * std::numbers::pi * corner_hz / kRate));
  for (std::size_t channel = 0; channel < channels; ++channel) {
    float first = 0;
    float second = 0;
    float rumble = 0;
    for (float& sample : sound[channel]) {
      second = std::lerp(first = std::lerp(sample, first, kept), second, kept);
      sample = second - (rumble = std::lerp(second, rumble, 0.99F));
    }
  }
  const double gain = 0.05 / std::sqrt(energy(sound) / static_cast<double>(channels * frames));
  for (float& sample : sound.samples()) sample *= static_cast<float>(gain);
  return sound;
}

/// Each channel of `sound` reaches each microphone with a gain of its own, and up to `reach`
/// samples late.
inline Signal in_room(ConstView sound, unsigned seed, std::size_t reach = 1,
                      std::size_t microphones = kMicrophones) {
  std::mt19937 chance(seed);
  Signal heard(microphones, sound.frames());
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    for (std::size_t microphone = 0; microphone < microphones; ++microphone) {
      const std::size_t delay = chance() % reach;
      const std::size_t frames = sound.frames() - delay;
      const float gain = (chance() % 2 == 0 ? 1.F : -1.F) * (0.7F + 0.06F * (chance() % 10));
      add(sound.channel_range(channel, 1).slice(0, frames),
          heard.slice(delay, frames).channel_range(microphone, 1), gain);
    }
  }
  return heard;
}

/// A performance through the coder and the decoders. Sources are rendered by in_room(..., 1).
struct Link {
  Signal microphones;
  Signal sources = Signal(0, microphones.frames());
  Format format = kOpus;
  bool ambience = true;
  bool fixed_source_rate = false;
  std::size_t ahead = 0;
  std::function<FrameCoder::Terms(std::size_t frame)> terms = [](std::size_t) {
    return FrameCoder::Terms{kBytes};
  };
  std::function<bool(std::size_t frame)> lost = [](std::size_t) { return false; };

  Signal feeds;
  Signal stems;
  std::vector<FrameCoder::CodedField> frames;
  CodingStats stats;

  /// Takes the longer frames that a node would for this budget, which is that of kBytes.
  Link& in_frames(const Format& longer, bool second_form = true) {
    format = longer;
    terms = [=](std::size_t) {
      return FrameCoder::Terms{.bytes = kBytes * longer.frame_size / kOpus.frame_size,
                               .second_form = second_form};
    };
    return *this;
  }

  Link& run() {
    const std::size_t count = microphones.channels();
    Signal residual = microphones;
    add(in_room(sources, 1, 1, count), residual, -1);
    FrameCoder coder({format, kRate, std::vector<float>(sources.channels(), 1),
                      ambience ? count : 0, fixed_source_rate, ahead});
    const Signal early =
        resized(microphones.slice(ahead, microphones.frames() - ahead), microphones.frames());
    std::size_t overdrawn = 0;
    std::size_t allowed_in_all = 0;
    const std::size_t size = format.frame_size;
    frames.clear();
    for (std::size_t start = 0; start + size <= microphones.frames(); start += size) {
      const FrameCoder::Terms allowed = terms(frames.size());
      const auto& coded =
          frames.emplace_back(coder.code(sources.slice(start, size), early.slice(start, size),
                                         residual.slice(start, size), allowed));
      std::size_t bytes = coded.ambience.size();
      for (const std::string& source : coded.sources) bytes += source.size();
      const std::size_t most = coded.length * std::max(allowed.bytes, coder.fewest_bytes());
      overdrawn += bytes - std::min(bytes, most);
      allowed_in_all += most;
      REQUIRE(coded.ambience.size() <= most_ambience_bytes(format, count));
    }
    // Only patterns may overdraw: the first basis, and then a small share.
    REQUIRE(overdrawn <= count * (count + 1) + allowed_in_all / 5);
    stats = coder.stats();
    return play();
  }

  Link& play() {
    const std::size_t size = format.frame_size;
    Signal played(microphones.channels(), microphones.frames() + format.lookahead);
    Signal withheld(1, played.frames());
    AmbienceDecoder decoder(format, microphones.channels());
    for (std::size_t frame = 0; frame < frames.size(); ++frame) {
      const View out = played.slice(frame * size, size);
      if (!decoder.play_on(out)) {
        lost(frame) ? decoder.conceal(out)
                    : [&] { REQUIRE(decoder.decode(frames[frame].ambience, out)); }();
      }
      std::ranges::fill(withheld[0].subspan(frame * size, size), decoder.withheld());
    }
    Signal decoded = decoded_sources(played.frames());
    stems = resized(decoded.slice(format.lookahead, microphones.frames()), microphones.frames());
    withhold(withheld, decoded);
    add(in_room(decoded, 1, 1, microphones.channels()), played);
    feeds = resized(played.slice(format.lookahead, microphones.frames()), microphones.frames());
    return *this;
  }

  Signal decoded_sources(std::size_t samples) const {
    Signal decoded(sources.channels(), samples);
    for (std::size_t source = 0; source < sources.channels(); ++source) {
      const auto decoder = make_decoder(format);
      for (std::size_t frame = 0; frame < frames.size(); ++frame) {
        const std::span out = decoded[source].subspan(frame * format.frame_size, format.frame_size);
        if (decoder->play_on(out) || frames[frame].sources.empty()) continue;
        REQUIRE(frames[frame].sources[source].size() <= format.frame_bytes);
        REQUIRE(decoder->decode(frames[frame].sources[source], out));
      }
    }
    return decoded;
  }

  double audible_error_db(std::size_t from, std::size_t count) const {
    return audible_error(microphones.slice(from, count), feeds.slice(from, count), kRate)
        .db()
        .value();
  }

  double snr(std::size_t from, std::size_t count) const {
    return snr_db(microphones.slice(from, count), feeds.slice(from, count));
  }
  /// Of the second half.
  double snr() const { return snr(microphones.frames() / 2, microphones.frames() / 2 - 1200); }
};

inline Signal sum(Signal a, ConstView b, float gain = 1) {
  add(b, a, gain);
  return a;
}

inline double band_energy(const Spectrum& spectrum, double low_hz, double high_hz) {
  const double bins_per_hz = 2.0 * static_cast<double>(spectrum.size() - 1) / kRate;
  double total = 0;
  for (auto bin = std::lround(low_hz * bins_per_hz); bin < std::lround(high_hz * bins_per_hz);
       ++bin) {
    total += std::norm(spectrum[static_cast<std::size_t>(bin)]);
  }
  return total;
}

}  // namespace roomwire::test
