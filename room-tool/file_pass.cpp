#include "room-tool/file_pass.hpp"

#include <fmt/core.h>

#include "config/scene_loader.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {

FilePass::FilePass(const Settings& settings, const std::filesystem::path& input,
                   const std::filesystem::path& output, const Channels& channels)
    : reader_(input) {
  if (reader_.channels() != channels.in) {
    throw InputError(fmt::format(
        "{}: it has {} channels, but {} has {} {}; give one channel for each", input.string(),
        reader_.channels(), settings.file.string(), channels.in, channels.meaning));
  }
  if (reader_.sample_rate() != settings.sample_rate) {
    throw InputError(
        fmt::format("{0}: it is at {1:g} Hz, but the room is at {2:g} Hz; resample it, or set "
                    "'sample_rate: {1:g}'",
                    input.string(), reader_.sample_rate(), settings.sample_rate));
  }
  require_sound(input);
  std::vector<std::filesystem::path> inputs = input_files(settings);
  inputs.push_back(input);
  refuse_overwrite(output, inputs);
  require_disk(output, sample_bytes(channels.out, reader_.frames()));
  writer_.emplace(output, channels.out, settings.sample_rate);
}

OfflinePass FilePass::pass() {
  return {.channels = reader_.channels(),
          .frames = reader_.frames(),
          .read = [this](View block) { reader_.read(block); },
          .write = [this](ConstView block) { writer_->write(block); },
          .progress = console_progress()};
}

}  // namespace roomwire
