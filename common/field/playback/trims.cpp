#include "field/playback/trims.hpp"

#include <fmt/core.h>

#include <cmath>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

std::vector<float> gains_of(const PlaybackSettings& settings, std::size_t channels) {
  std::vector<float> gains(channels, static_cast<float>(gain_from_decibels(settings.gain_db)));
  for (const PlaybackSettings::Trim& trim : settings.trims) {
    if (trim.channel < 1 || trim.channel > channels) {
      throw InputError(fmt::format(
          "'loudspeakers.trims' names channel {}, but the feeds are 1 to {}; correct or remove it",
          trim.channel, channels));
    }
    const double sign = trim.invert ? -1 : 1;
    gains[trim.channel - 1] *=
        trim.mute ? 0 : static_cast<float>(sign * gain_from_decibels(trim.gain_db));
  }
  return gains;
}

}  // namespace

Trims::Trims(const PlaybackSettings& settings, std::size_t channels, double sample_rate)
    : fader_(gains_of(settings, channels), sample_rate), delays_(channels, DelayLine(1, 0)) {
  for (const PlaybackSettings::Trim& trim : settings.trims) {
    const auto samples = static_cast<std::size_t>(std::lround(trim.delay_ms * sample_rate / 1000));
    delays_[trim.channel - 1] = DelayLine(1, samples);
  }
}

void Trims::set_gains(const PlaybackSettings& settings) {
  fader_.set(gains_of(settings, delays_.size()));
}

void Trims::process(View feeds) {
  for (std::size_t index = 0; index < delays_.size(); ++index)
    delays_[index].process(feeds.channel_range(index, 1));
  fader_.process(feeds);
}

std::size_t Trims::longest_delay() const {
  std::size_t longest = 0;
  for (const DelayLine& delay : delays_) longest = std::max(longest, delay.frames());
  return longest;
}

}  // namespace roomwire
