#include "room-tool/report/rate_trial.hpp"

#include <cmath>

#include "room-tool/transmission.hpp"

namespace roomwire {
namespace {

void remove_mixing(Settings& settings) {
  settings.loudspeakers = {};
  settings.ambience = {.enabled = settings.ambience.enabled};
  settings.talkback = {};
  settings.stems = {};
  settings.recording = {};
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
          sent.audible_error_db(half).value_or(0),
          try_plain_opus(microphones, settings.sample_rate, budget, first)};
}

}  // namespace roomwire
