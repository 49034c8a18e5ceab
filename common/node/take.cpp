#include "node/take.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <cstring>
#include <fstream>

#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "node/take_field.hpp"

namespace roomwire {

namespace fs = std::filesystem;

fs::path track_file_of(const fs::path& take, std::size_t source) {
  return fs::path(take).replace_extension(fmt::format("track-{}.csv", source + 1));
}

Tracks read_take_tracks(const fs::path& take) {
  Tracks tracks;
  for (std::error_code unreadable; fs::exists(track_file_of(take, tracks.size()), unreadable);) {
    tracks.emplace_back(read_track(track_file_of(take, tracks.size())));
  }
  return tracks;
}

fs::path claim_take(const fs::path& wanted, std::size_t sources) {
  const AtomicFile trial(wanted);  // Makes the folder, or says why it cannot be written.
  for (std::size_t number = 1;; ++number) {
    fs::path take = wanted;
    if (number > 1) {
      take.replace_filename(
          fmt::format("{}-{}{}", wanted.stem().string(), number, wanted.extension().string()));
    }
    bool taken = has_take_field(take);
    for (std::size_t source = 0; source < sources; ++source) {
      taken = taken || fs::exists(track_file_of(take, source));
    }
    if (taken) continue;
    if (std::FILE* file = std::fopen(take.c_str(), "wxe")) {
      std::fclose(file);
      return take;
    }
    if (errno != EEXIST) {
      throw InputError(fmt::format("{}: cannot be written ({}); record somewhere else",
                                   take.string(), std::strerror(errno)));
    }
  }
}

TrackWriter::TrackWriter(fs::path file) : file_(std::move(file)) {}

void TrackWriter::add(double seconds, Vec3 place) {
  if (place_ && seconds <= seconds_) return;
  const bool moved = place != place_;
  if (moved && skipped_) append_row(seconds_, *place_);
  if (moved) append_row(seconds, place);
  skipped_ = !moved;
  place_ = place;
  seconds_ = seconds;
}

void TrackWriter::append_row(double seconds, Vec3 place) {
  // Positions travel as 32-bit floats, whose shortest form is exact.
  pending_ += fmt::format("{:.7f},{},{},{}\n", seconds, static_cast<float>(place.x),
                          static_cast<float>(place.y), static_cast<float>(place.z));
}

void TrackWriter::flush() {
  if (pending_.empty()) return;
  std::ofstream stream(file_, std::ios::app | std::ios::binary);
  stream << pending_;
  stream.close();
  if (!stream) {
    const std::string cause = std::strerror(errno);
    std::error_code ignored;
    fs::resize_file(file_, size_, ignored);
    throw std::runtime_error(fmt::format("{}: cannot be written ({})", file_.string(), cause));
  }
  size_ += pending_.size();
  pending_.clear();
}

}  // namespace roomwire
