#include "room-tool/experiments/experiments.hpp"

#include <fmt/core.h>

#include "dsp/resample.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "room-tool/experiments/stand_ins.hpp"

namespace roomwire {
namespace {

/// The first channel, looped, from a start that the seed chooses.
Signal excerpt(const std::filesystem::path& file, double seconds, double sample_rate,
               unsigned seed) {
  const Sound sound = read_sound(file);
  const Signal whole =
      resample(sound.signal.view().channel_range(0, 1), sound.sample_rate, sample_rate);
  Signal part(1, static_cast<std::size_t>(seconds * sample_rate));
  const std::size_t start = seed * whole.frames() / 7;
  for (std::size_t frame = 0; frame < part.frames(); ++frame) {
    part[0][frame] = whole[0][(start + frame) % whole.frames()];
  }
  if (energy(part) == 0) throw InputError(file.string() + ": it is silent; give a dry recording");
  return part;
}

}  // namespace

Signal Trial::speech(double seconds, double sample_rate, unsigned seed) const {
  return speech_file.empty() ? synthetic_speech(seconds, sample_rate, seed)
                             : excerpt(speech_file, seconds, sample_rate, seed);
}

Signal Trial::flute(double seconds, double sample_rate) const {
  return flute_file.empty() ? synthetic_flute(seconds, sample_rate)
                            : excerpt(flute_file, seconds, sample_rate, 0);
}

std::string tenths(double value) {
  return fmt::format("{:.1f}", value);
}

Signal stacked(const std::vector<Signal>& channels) {
  Signal stack(channels.size(), channels.front().frames());
  for (std::size_t index = 0; index < channels.size(); ++index) {
    copy(channels[index], stack.view().channel_range(index, 1));
  }
  return stack;
}

}  // namespace roomwire
