#include "echo/check_file.hpp"

#include <fmt/core.h>

#include "files/input_error.hpp"
#include "files/sound_file.hpp"

namespace roomwire {

void write_check(const std::filesystem::path& file, const FilterMatrix& paths, double sample_rate) {
  SoundWriter writer(file, paths.front().channels(), sample_rate);
  for (const Signal& from : paths) writer.write(from);
  writer.finish();
}

FilterMatrix read_check(const std::filesystem::path& file, const EchoShape& shape) {
  SoundReader reader(file);
  if (reader.channels() != shape.microphones || reader.sample_rate() != shape.sample_rate ||
      reader.frames() != shape.loudspeakers * shape.taps()) {
    throw InputError(fmt::format(
        "{}: it is not a sound check of {} loudspeakers and {} microphones at {:g} Hz with this "
        "'echo.tail_ms'",
        file.string(), shape.loudspeakers, shape.microphones, shape.sample_rate));
  }
  FilterMatrix paths(shape.loudspeakers, Signal(shape.microphones, shape.taps()));
  for (Signal& from : paths) reader.read(from);
  return paths;
}

}  // namespace roomwire
