#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "room/track.hpp"

namespace roomwire {

// A take is a WAV file with one channel for each source and, beside it, one track for each source.
// Sources count from 0 here, and from 1 in file names.

/// "concert.track-2.csv" for "concert.wav".
std::filesystem::path track_file_of(const std::filesystem::path& take, std::size_t source);

/// One for each source; none for a sound file that is not a take. Throws InputError.
Tracks read_take_tracks(const std::filesystem::path& take);

/// Makes an empty file, and returns its name: `wanted`, or else "concert-2.wav", "concert-3.wav"
/// and so on, so that no earlier take is touched. Throws InputError if it cannot.
std::filesystem::path claim_take(const std::filesystem::path& wanted, std::size_t sources);

/// Writes a track that can be read at any moment: it only ever holds whole rows. A source that
/// stands still adds none. Its methods throw std::runtime_error.
class TrackWriter {
 public:
  explicit TrackWriter(std::filesystem::path file);

  /// A time that is not after the last is ignored.
  void add(double seconds, Vec3 place);
  void flush();

 private:
  void append_row(double seconds, Vec3 place);

  std::filesystem::path file_;
  std::string pending_ = "t,x,y,z\n";
  std::uintmax_t size_ = 0;
  std::optional<Vec3> place_;
  double seconds_ = 0;
  bool skipped_ = false;
};

}  // namespace roomwire
