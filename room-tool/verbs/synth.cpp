#include <array>
#include <cmath>
#include <numbers>

#include "config/command_line.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"

namespace roomwire {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
/// An eighth note; a bar has six.
constexpr double kBeatSeconds = 0.25;

struct Note {
  /// As in MIDI: 69 is 440 Hz.
  int pitch = 0;
  int beats = 0;
};

// Eight bars in D major: a tune, and the chords that the harp spreads under it.
constexpr std::array<Note, 24> kTune{{{78, 3}, {76, 1}, {74, 1}, {76, 1}, {78, 2}, {81, 1},
                                      {78, 3}, {79, 3}, {83, 2}, {79, 1}, {81, 4}, {76, 2},
                                      {78, 2}, {81, 1}, {86, 3}, {83, 2}, {81, 1}, {79, 3},
                                      {76, 2}, {78, 1}, {76, 2}, {73, 1}, {74, 5}, {0, 1}}};
constexpr std::array<std::array<int, 6>, 8> kChords{{{50, 57, 62, 66, 62, 57},
                                                     {47, 54, 59, 62, 59, 54},
                                                     {43, 50, 59, 62, 59, 50},
                                                     {45, 52, 57, 61, 64, 61},
                                                     {42, 54, 57, 62, 66, 62},
                                                     {43, 50, 59, 64, 67, 64},
                                                     {45, 52, 57, 61, 67, 64},
                                                     {38, 50, 57, 62, 66, 69}}};

double hertz(int pitch) {
  return 440 * std::exp2((pitch - 69) / 12.0);
}

/// From 0 to 1 as `share` goes from 0 to 1, with no corners.
double ease(double share) {
  return std::pow(std::sin(kTurn / 4 * std::clamp(share, 0.0, 1.0)), 2);
}

/// A few harmonics, with vibrato that grows as the note is held.
double flute(double t, double pitch_hz, double seconds) {
  const double vibrato = 0.004 * ease(t / 0.6) * std::sin(kTurn * 5 * t) / 5;
  const double phase = pitch_hz * (kTurn * t + vibrato);
  const double tone = std::sin(phase) + 0.3 * std::sin(2 * phase) + 0.12 * std::sin(3 * phase) +
                      0.04 * std::sin(4 * phase);
  return 0.3 * ease(t / 0.06) * ease((seconds - t) / 0.1) * tone;
}

/// A string plucked a fifth of the way along, whose high harmonics die first.
double harp(double t, double pitch_hz, double seconds) {
  double tone = 0;
  for (int harmonic = 1; harmonic <= 9; ++harmonic) {
    tone += std::sin(kTurn * harmonic / 10) * std::pow(harmonic, -1.5) *
            std::exp(-t * (1.5 + 0.9 * harmonic)) * std::sin(kTurn * harmonic * pitch_hz * t);
  }
  return 0.35 * ease(t / 0.004) * ease((seconds - t) / 0.3) * tone;
}

void play(std::span<float> part, double rate, auto voice, int pitch, double start, double seconds) {
  const auto first = static_cast<std::size_t>(start * rate);
  const std::size_t end = std::min(part.size(), first + static_cast<std::size_t>(seconds * rate));
  for (std::size_t frame = first; frame < end; ++frame) {
    part[frame] +=
        static_cast<float>(voice(static_cast<double>(frame - first) / rate, hertz(pitch), seconds));
  }
}

/// The piece, repeated as often as fits, between a moment of silence and a fade.
Signal duet(double seconds, double rate) {
  constexpr double kPause = 0.5;
  Signal parts(2, static_cast<std::size_t>(seconds * rate));
  double start = kPause;
  for (std::size_t index = 0; start < seconds; ++index) {
    const Note note = kTune[index % kTune.size()];
    if (note.pitch != 0)
      play(parts[0], rate, flute, note.pitch, start, note.beats * kBeatSeconds + 0.04);
    start += note.beats * kBeatSeconds;
  }
  start = kPause;
  for (std::size_t beat = 0; start < seconds - 1; ++beat, start += kBeatSeconds) {
    play(parts[1], rate, harp, kChords[beat / 6 % kChords.size()][beat % 6], start, 1.5);
  }
  for (std::size_t frame = 0; frame < parts.frames(); ++frame) {
    const auto fade =
        static_cast<float>(ease((seconds - 0.3 - static_cast<double>(frame) / rate) / 0.4));
    parts[0][frame] *= fade;
    parts[1][frame] *= fade;
  }
  return parts;
}

struct SynthArguments {
  std::filesystem::path output;
  double seconds = 13;
  std::size_t sample_rate = 48000;
};

void synth(const SynthArguments& options) {
  if (options.seconds < 2 || options.seconds > 3600)
    throw InputError("--seconds must be from 2 to 3600");
  if (options.sample_rate < 12000 || options.sample_rate > 192000)
    throw InputError("--sample-rate must be from 12000 to 192000");
  const auto rate = static_cast<double>(options.sample_rate);
  require_memory(sample_bytes(2, static_cast<std::size_t>(options.seconds * rate)), "the duet");
  write_sound(options.output, duet(options.seconds, rate), rate);
}

}  // namespace

void add_synth_verb(Command tool) {
  const auto options = std::make_shared<SynthArguments>();
  tool.verb("synth", "Write two dry sources to try a room with: a flute and a harp")
      .required("SOURCES.wav", options->output, "The file to write")
      .option("--seconds", options->seconds, "Its length")
      .option("--sample-rate", options->sample_rate, "In hertz")
      .run([options] { synth(*options); });
}

}  // namespace roomwire
