#include "field/playback_trims.hpp"

#include <fmt/core.h>

#include <cmath>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

constexpr double kGlideSeconds = 0.02;

}  // namespace

Trims::Trims(const PlaybackSettings& settings, std::size_t channels, double sample_rate)
    : channels_(channels), glide_(static_cast<std::size_t>(kGlideSeconds * sample_rate)) {
  set_gains(settings);
  for (Channel& channel : channels_) channel.target = channel.wanted;
  for (const PlaybackSettings::Trim& trim : settings.trims) {
    const auto samples = static_cast<std::size_t>(std::lround(trim.delay_ms * sample_rate / 1000));
    channels_[trim.channel - 1].delay_line.resize(samples);
  }
}

void Trims::set_gains(const PlaybackSettings& settings) {
  std::vector<double> gains(channels_.size(), gain_from_decibels(settings.gain_db));
  for (const PlaybackSettings::Trim& trim : settings.trims) {
    if (trim.channel < 1 || trim.channel > gains.size()) {
      throw InputError(fmt::format(
          "'loudspeakers.trims' names channel {}, but the feeds are 1 to {}; correct or remove it",
          trim.channel, gains.size()));
    }
    const double sign = trim.invert ? -1 : 1;
    gains[trim.channel - 1] *= trim.mute ? 0 : sign * gain_from_decibels(trim.gain_db);
  }
  for (std::size_t index = 0; index < gains.size(); ++index) {
    channels_[index].wanted.store(static_cast<float>(gains[index]), std::memory_order_relaxed);
  }
}

void Trims::process(View feeds) {
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    delay(channels_[index], feeds[index]);
    amplify(channels_[index], feeds[index]);
  }
}

std::size_t Trims::longest_delay() const {
  std::size_t longest = 0;
  for (const Channel& channel : channels_) longest = std::max(longest, channel.delay_line.size());
  return longest;
}

void Trims::delay(Channel& channel, std::span<float> feed) {
  if (channel.delay_line.empty()) return;
  for (float& sample : feed) {
    std::swap(sample, channel.delay_line[channel.oldest]);
    if (++channel.oldest == channel.delay_line.size()) channel.oldest = 0;
  }
}

void Trims::amplify(Channel& channel, std::span<float> feed) const {
  const auto gain = [&] {
    return channel.target - channel.step * static_cast<float>(channel.remaining);
  };
  if (const float wanted = channel.wanted.load(std::memory_order_relaxed);
      wanted != channel.target) {
    channel.step = (wanted - gain()) / static_cast<float>(glide_);
    channel.target = wanted;
    channel.remaining = glide_;
  }
  if (channel.remaining == 0 && channel.target == 1) return;
  for (float& sample : feed) {
    if (channel.remaining > 0) --channel.remaining;
    sample *= gain();
  }
}

}  // namespace roomwire
