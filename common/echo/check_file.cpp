#include "echo/check_file.hpp"

#include <fmt/core.h>

#include "files/input_error.hpp"
#include "files/sound_file.hpp"

namespace roomwire {

void write_check(const std::filesystem::path& file, const CheckedPaths& paths, double sample_rate) {
  const Signal delay(paths.taps.front().channels(), paths.delay);
  SoundWriter writer(file, delay.channels(), sample_rate);
  for (const Signal& from : paths.taps) {
    if (paths.delay > 0) writer.write(delay);
    writer.write(from);
  }
  writer.finish();
}

CheckedPaths read_check(const std::filesystem::path& file, const EchoShape& shape) {
  const auto misfit = [&] {
    return InputError(fmt::format(
        "{}: it is not a sound check of {} loudspeakers and {} microphones at {:g} Hz with this "
        "'echo.tail_ms'",
        file.string(), shape.loudspeakers, shape.microphones, shape.sample_rate));
  };
  SoundReader reader(file);
  const std::size_t length = reader.frames() / shape.loudspeakers;
  if (reader.channels() != shape.microphones || reader.sample_rate() != shape.sample_rate ||
      reader.frames() != shape.loudspeakers * length || length < shape.taps() ||
      length > shape.taps() + shape.longest_delay()) {
    throw misfit();
  }
  CheckedPaths paths{FilterMatrix(shape.loudspeakers, Signal(shape.microphones, shape.taps())),
                     length - shape.taps()};
  Signal delay(shape.microphones, paths.delay);
  for (Signal& from : paths.taps) {
    if (paths.delay > 0) reader.read(delay);
    if (energy(delay) > 0) throw misfit();
    reader.read(from);
  }
  return paths;
}

}  // namespace roomwire
