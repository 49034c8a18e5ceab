#pragma once

#include <functional>

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"

namespace roomwire::test {

/// Noise from 6 to 16 kHz alone, at 48 kHz, which fades in and out.
inline Signal treble(std::size_t channels, std::size_t frames) {
  Signal noise = white_noise(channels, frames, 4);
  const Signal arch = sine(frames, 0.5 / frames);
  for (std::size_t channel = 0; channel < channels; ++channel) {
    Spectrum spectrum = spectrum_of(noise[channel], frames);
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
      const std::size_t hz = bin * 48000 / frames;
      if (hz < 6000 || hz > 16000) spectrum[bin] = 0;
    }
    std::ranges::transform(waveform_of(spectrum), arch[0], noise[channel].begin(),
                           std::multiplies());
  }
  return noise;
}

}  // namespace roomwire::test
