#pragma once

#include "config/settings.hpp"
#include "field/extract/offline.hpp"
#include "files/sound_file.hpp"

namespace roomwire {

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

  OfflinePass pass();
  void finish() { writer_->finish(); }

 private:
  SoundReader reader_;
  std::optional<SoundWriter> writer_;
};

}  // namespace roomwire
