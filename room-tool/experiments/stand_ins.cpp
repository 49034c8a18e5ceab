#include "room-tool/experiments/stand_ins.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"

namespace roomwire {
namespace {

using std::numbers::pi;

/// Rises from 0 to 1 as `share` does, with no corners.
double ramp(double share) {
  return 0.5 - 0.5 * std::cos(pi * std::clamp(share, 0.0, 1.0));
}

/// A two-pole resonance with unit gain at 0 Hz.
class Formant {
 public:
  double ring(double input, double cycles_per_sample, double width) {
    const double radius = std::exp(-pi * width);
    const double first = 2 * radius * std::cos(2 * pi * cycles_per_sample);
    const double second = -radius * radius;
    before_ = std::exchange(last_, (1 - first - second) * input + first * last_ + second * before_);
    return last_;
  }

 private:
  double last_ = 0;
  double before_ = 0;
};

}  // namespace

Signal synthetic_speech(double seconds, double sample_rate, unsigned seed) {
  constexpr double kSyllableSeconds = 0.23;
  constexpr std::array<std::array<double, 3>, 5> kVowels{{{850, 1220, 2810},
                                                          {310, 2790, 3310},
                                                          {370, 950, 2670},
                                                          {610, 2330, 2990},
                                                          {590, 920, 2710}}};
  std::mt19937 random(seed);
  Signal speech = white_noise(1, static_cast<std::size_t>(seconds * sample_rate), seed);
  const auto syllable = static_cast<std::size_t>(kSyllableSeconds * sample_rate);
  const double voice_hz = 170 + random() % 60;
  std::array<Formant, 3> formants;
  std::array<double, 3> from{};
  std::array<double, 3> to = kVowels[0];
  double phase = 0;
  for (std::size_t frame = 0; frame < speech.frames(); ++frame) {
    if (frame % syllable == 0) from = std::exchange(to, kVowels[random() % kVowels.size()]);
    const double within = static_cast<double>(frame % syllable) / syllable;
    const double time = frame / sample_rate;
    phase += voice_hz * (1 + 0.15 * std::sin(4.1 * time + seed) - 0.05 * within) / sample_rate;
    const double voiced = ramp((within - 0.2) / 0.1) * ramp((0.95 - within) / 0.25);
    double sound = voiced * (phase - std::floor(phase) - 0.5);
    for (std::size_t index = 0; index < formants.size(); ++index) {
      const double hz = std::lerp(from[index], to[index], ramp(2 * within));
      sound = formants[index].ring(sound, hz / sample_rate, (80 + 0.04 * hz) / sample_rate);
    }
    const double hiss = 0.05 * ramp(within / 0.05) * ramp((0.25 - within) / 0.1);
    speech[0][frame] = static_cast<float>(sound + hiss * speech[0][frame]);
  }
  return speech;
}

Signal synthetic_flute(double seconds, double sample_rate) {
  constexpr double kNoteSeconds = 0.5;
  constexpr std::array kSemitones{0, 2, 4, 5, 7, 9, 7, 4};
  constexpr std::array kHarmonics{1.0, 0.6, 0.3, 0.1, 0.06, 0.02};
  Signal flute = white_noise(1, static_cast<std::size_t>(seconds * sample_rate), 1, 0.01F);
  double phase = 0;
  for (std::size_t frame = 0; frame < flute.frames(); ++frame) {
    const double notes = frame / sample_rate / kNoteSeconds;
    const double within = notes - std::floor(notes);
    const double hz =
        440 * std::exp2(kSemitones[static_cast<int>(notes) % kSemitones.size()] / 12.0);
    phase += 2 * pi * hz * (1 + 0.004 * std::sin(2 * pi * 5 * frame / sample_rate)) / sample_rate;
    double sound = flute[0][frame];
    for (std::size_t index = 0; index < kHarmonics.size(); ++index) {
      sound += kHarmonics[index] * std::sin((index + 1) * phase);
    }
    flute[0][frame] = static_cast<float>(ramp(within / 0.1) * ramp((1 - within) / 0.1) * sound);
  }
  return flute;
}

Signal conditioned(ConstView dry, double sample_rate, double low_hz, double high_hz) {
  constexpr double kEdgeHz = 40;
  constexpr double kFadeSeconds = 0.05;
  const std::size_t size = std::bit_ceil(2 * dry.frames());
  Spectrum spectrum = spectrum_of(dry[0], size);
  for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
    const double hz = bin * sample_rate / size;
    spectrum[bin] *=
        static_cast<float>(ramp((hz - low_hz) / kEdgeHz) * ramp((high_hz - hz) / kEdgeHz));
  }
  const std::vector<float> band = waveform_of(spectrum);
  Signal faded(1, dry.frames());
  for (std::size_t frame = 0; frame < faded.frames(); ++frame) {
    const double from_end = std::min(frame, faded.frames() - 1 - frame) / sample_rate;
    faded[0][frame] = static_cast<float>(ramp(from_end / kFadeSeconds) * band[frame]);
  }
  Signal result(1, dry.frames());
  add(faded, result, static_cast<float>(0.05 / std::sqrt(energy(faded) / faded.frames())));
  return result;
}

}  // namespace roomwire
