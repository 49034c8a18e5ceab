#pragma once

#include "config/command_line.hpp"
#include "config/settings.hpp"
#include "field/extract/offline.hpp"
#include "files/sound_file.hpp"

namespace roomwire {

/// The arguments "INPUT... OUTPUT" of a verb. The input is one sound file, or one for each channel.
class PassFiles {
 public:
  struct Argument {
    std::string name;
    std::string help;
  };

  PassFiles(Command verb, const Argument& input, const Argument& output);

  /// Once the arguments are read.
  std::filesystem::path input() const;
  std::filesystem::path output() const { return given_->rest.back(); }

 private:
  struct Given {
    std::filesystem::path first;
    std::vector<std::filesystem::path> rest;
  };
  std::shared_ptr<Given> given_ = std::make_shared<Given>();
};

/// One sound file on its way to another, which appears only on finish().
class FilePass {
 public:
  struct Channels {
    std::size_t in = 0;
    /// For messages: "microphones".
    std::string_view meaning;
    std::size_t out = 0;
  };

  /// Throws InputError if the input does not suit the room, or the output would replace an input.
  FilePass(const Settings& settings, const std::filesystem::path& input,
           const std::filesystem::path& output, const Channels& channels);

  SoundWriter& writer() { return *writer_; }
  OfflinePass pass();
  void finish() { writer_->finish(); }

 private:
  SoundReader reader_;
  std::optional<SoundWriter> writer_;
};

}  // namespace roomwire
