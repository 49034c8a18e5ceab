#pragma once

#include <speex/speex_echo.h>

#include <memory>

#include "dsp/kernels.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire::test {

/// SpeexDSP's echo canceller, with no suppressor. It works in frames of 10 ms, as its manual
/// advises, so unlike ours its output would be that much late.
inline Signal speex_cancelled(const EchoShape& shape, ConstView feeds, ConstView microphones) {
  const std::size_t frame = shape.frames(0.01);
  const std::unique_ptr<SpeexEchoState, void (*)(SpeexEchoState*)> state(
      speex_echo_state_init_mc(
          static_cast<int>(frame), static_cast<int>(shape.frames(shape.tail_s)),
          static_cast<int>(shape.microphones), static_cast<int>(shape.loudspeakers)),
      speex_echo_state_destroy);
  auto rate = static_cast<int>(shape.sample_rate);
  speex_echo_ctl(state.get(), SPEEX_ECHO_SET_SAMPLING_RATE, &rate);
  const auto interleaved = [](ConstView sound, float gain) {
    std::vector<spx_int16_t> samples;
    for (std::size_t at = 0; at < sound.frames(); ++at) {
      for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
        samples.push_back(static_cast<spx_int16_t>(std::lround(gain * sound[channel][at])));
      }
    }
    return samples;
  };
  const float gain = 16000 / peak_of(microphones);
  const std::vector<spx_int16_t> played = interleaved(feeds, 16000 / peak_of(feeds));
  const std::vector<spx_int16_t> heard = interleaved(microphones, gain);
  std::vector<spx_int16_t> samples(frame * shape.microphones);
  Signal clean(shape.microphones, feeds.frames());
  for (std::size_t at = 0; at + frame <= feeds.frames(); at += frame) {
    speex_echo_cancellation(state.get(), &heard[at * shape.microphones],
                            &played[at * shape.loudspeakers], samples.data());
    for (std::size_t index = 0; index < samples.size(); ++index) {
      clean[index % shape.microphones][at + index / shape.microphones] =
          static_cast<float>(samples[index]) / gain;
    }
  }
  return clean;
}

}  // namespace roomwire::test
