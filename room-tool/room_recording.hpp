#pragma once

#include "config/scene_loader.hpp"
#include "room-tool/file_pass.hpp"

namespace roomwire {

/// A room, and a recording of its inputs on its way to another file. Its channels are as
/// recorded_channels() says.
class RoomRecording {
 public:
  /// Throws InputError.
  RoomRecording(const Settings& settings, std::filesystem::path recording);

  const LoadedScene& room() const { return room_; }

  /// Once. The pass reads the microphones, and then the close ones.
  OfflinePass pass_to(const std::filesystem::path& output, std::size_t channels);
  void finish() { file_->finish(); }

 private:
  const Settings& settings_;
  std::filesystem::path recording_;
  std::size_t recorded_channels_;
  LoadedScene room_;
  std::optional<FilePass> file_;
};

}  // namespace roomwire
