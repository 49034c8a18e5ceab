#include "room-tool/file_pass.hpp"

#include <fmt/core.h>

#include "config/scene_loader.hpp"
#include "files/input_error.hpp"
#include "files/recording.hpp"
#include "files/resources.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {

PassFiles::PassFiles(Command verb, const Argument& input, const Argument& output) {
  verb.required(input.name, given_->first,
                input.help + ": one file, several files, or a folder of them")
      .required(output.name, given_->rest, output.help);
}

std::filesystem::path PassFiles::input() const {
  std::vector files{given_->first};
  files.insert(files.end(), given_->rest.begin(), given_->rest.end() - 1);
  return joined_recording(files);
}

FilePass::FilePass(const Settings& settings, const std::filesystem::path& input,
                   const std::filesystem::path& output, const Channels& channels)
    : reader_(input) {
  if (reader_.channels() != channels.in) {
    throw InputError(fmt::format(
        "{}: it has {} channels, but {} has {} {}; give one channel for each, in one file or in a "
        "folder of files",
        input.string(), reader_.channels(), settings.file.string(), channels.in, channels.meaning));
  }
  if (reader_.sample_rate() != settings.sample_rate) {
    throw InputError(
        fmt::format("{0}: it is at {1:g} Hz, but the room is at {2:g} Hz; resample it, or set "
                    "'sample_rate: {1:g}'",
                    input.string(), reader_.sample_rate(), settings.sample_rate));
  }
  std::vector<std::filesystem::path> inputs = input_files(settings);
  inputs.push_back(input);
  refuse_overwrite(output, inputs);
  require_disk(output, sample_bytes(channels.out, reader_.frames()));
  writer_.emplace(output, channels.out, settings.sample_rate);
  require_sound(input, console_progress());
}

OfflinePass FilePass::pass() {
  return {.channels = reader_.channels(),
          .frames = reader_.frames(),
          .read = [this](View block) { reader_.read(block); },
          .write = [this](ConstView block) { writer_->write(block); },
          .progress = console_progress()};
}

}  // namespace roomwire
