#include "room-tool/report/rate_trial.hpp"

#include <cmath>

#include "room-tool/transmission.hpp"
#include "stream/wire/codec.hpp"

namespace roomwire {
namespace {

/// Frames in which plain Opus settles before it is scored.
constexpr std::size_t kRunUp = 40;

/// The SNR from `first` on, of each channel through Opus and back.
double plain_opus_db(ConstView microphones, std::size_t first, const Settings& settings,
                     double payload_kbps) {
  Format format = choose_format({.sample_rate = settings.sample_rate},
                                {.frame_ms = settings.stream.frame_ms, .bitrate_kbps = 128});
  const std::size_t size = format.frame_size;
  const double bytes = 125 * payload_kbps * static_cast<double>(size) / settings.sample_rate;
  format.frame_bytes =
      static_cast<std::size_t>(std::max(2.0, bytes / static_cast<double>(microphones.channels())));
  const std::size_t start = first - std::min(first, kRunUp * size);
  const std::size_t frames = (microphones.frames() - start) / size;
  Signal sound = resized(microphones.slice(start, frames * size), frames * size);
  parallel_for(sound.channels(), [&](std::size_t channel) {
    const auto encoder = make_encoder(format);
    const auto decoder = make_decoder(format);
    for (std::size_t index = 0; index < frames; ++index) {
      const std::span frame = sound[channel].subspan(index * size, size);
      if (!decoder->decode(encoder->encode(frame), frame)) decoder->conceal(frame);
    }
  });
  const std::size_t skipped = first - start + format.lookahead;
  const std::size_t scored = sound.frames() - skipped;
  return snr_db(microphones.slice(first, scored), sound.slice(skipped, scored));
}

void remove_mixing(Settings& settings) {
  settings.loudspeakers = {};
  settings.ambience = {.enabled = settings.ambience.enabled};
  settings.talkback = {};
  for (SourceSettings& source : settings.sources) {
    source.gain_db = source.send_gain_db = 0;
    source.mute = false;
  }
}

}  // namespace

RateTrial try_rate(Settings settings, const LoadedScene& room, ConstView microphones,
                   std::optional<double> total_kbps, const Progress& progress) {
  remove_mixing(settings);
  // The key may be on another machine, and the link is perfect.
  settings.security = {};
  if (total_kbps)
    settings.stream = {.frame_ms = settings.stream.frame_ms, .total_kbps = total_kbps};

  ConstView unread = microphones;
  const auto read = [&](View block) {
    const std::size_t frames = std::min(block.frames(), unread.frames());
    silence(block);
    copy(unread.slice(0, frames), block);
    unread = unread.slice(frames, unread.frames() - frames);
  };
  const Transmission sent = transmit(
      settings, room, {microphones.channels(), microphones.frames(), read, [](View) {}, progress});

  const std::size_t half =
      std::lround(static_cast<double>(microphones.frames()) / settings.sample_rate) / 2;
  const double budget = settings.stream.total_kbps.value_or(sent.kbps);
  const auto first = static_cast<std::size_t>(static_cast<double>(half) * settings.sample_rate);
  return {budget, sent.kbps, sent.field_snr_db(half).value_or(0),
          plain_opus_db(microphones, first, settings, budget - sent.sent.rates.headers)};
}

}  // namespace roomwire
