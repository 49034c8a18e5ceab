#include "dsp/fader.hpp"

namespace roomwire {
namespace {

constexpr double kGlideSeconds = 0.02;

}  // namespace

Fader::Fader(const std::vector<float>& gains, double sample_rate)
    : channels_(gains.size()), glide_(static_cast<std::size_t>(kGlideSeconds * sample_rate)) {
  set(gains);
  for (Channel& channel : channels_) channel.target = channel.wanted;
}

void Fader::set(const std::vector<float>& gains) {
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    channels_[index].wanted = gains.at(index);
  }
}

void Fader::process(View block) {
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    Channel& channel = channels_[index];
    const auto present = [&] {
      return channel.target - channel.step * static_cast<float>(channel.remaining);
    };
    if (const float wanted = channel.wanted; wanted != channel.target) {
      channel.step = (wanted - present()) / static_cast<float>(glide_);
      channel.target = wanted;
      channel.remaining = glide_;
    }
    std::span<float> samples = block[index];
    for (; channel.remaining > 0 && !samples.empty(); samples = samples.subspan(1)) {
      --channel.remaining;
      samples.front() *= present();
    }
    if (const float gain = channel.target; gain != 1) {
      for (float& sample : samples) sample *= gain;
    }
  }
}

}  // namespace roomwire
