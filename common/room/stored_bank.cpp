#include "room/stored_bank.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>

#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"

namespace roomwire {
namespace {

/// About 3,000 notes.
constexpr std::uintmax_t kMostNoteBytes = 100'000;

/// With a check, so that a damaged note is not believed.
std::string note_of(std::uint64_t fingerprint) {
  return fmt::format("{} {}", hash_text(fingerprint),
                     hash_text(Hasher().integer(fingerprint).digest()));
}

}  // namespace

void StoredBank::set_shape(Shape shape) {
  const auto limit = [&](std::size_t count, std::size_t most, std::string_view what) {
    if (count >= 1 && count <= most) return;
    throw InputError(
        fmt::format("{}: has {} {}; a bank can have from 1 to {}", shape.name, count, what, most));
  };
  limit(shape.positions.size(), kMostBankPositions, "positions");
  limit(shape.channels, kMostBankChannels, "channels");
  limit(shape.taps, kMostBankTaps, "taps");
  if (!(shape.sample_rate >= 1000 && shape.sample_rate <= 768000)) {
    throw InputError(
        fmt::format("{}: has a sample rate of {} Hz; a bank can have from 1000 to 768000",
                    shape.name, shape.sample_rate));
  }
  require_memory(sample_bytes(shape.channels, shape.taps), "one response of " + shape.name);
  shape_ = std::move(shape);
}

void StoredBank::require_sound(ConstView response, std::size_t position,
                               std::string_view if_silent) const {
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    if (std::ranges::any_of(response[channel], [](float sample) { return sample != 0; })) return;
  }
  throw InputError(fmt::format("{}: the response at {} is silent (all zeros): {}", shape_.name,
                               place_text(shape_.positions[position]), if_silent));
}

std::uint64_t StoredBank::fingerprint(const Progress& progress) const {
  Hasher origin;
  origin.text("fingerprint 1")
      .number(shape_.sample_rate)
      .integer(shape_.channels)
      .integer(shape_.taps);
  for (const Vec3 position : shape_.positions) hash_place(origin, position);
  if (!identify(origin) || cache_folder().empty()) return hash_content(progress);

  const auto file = cache_folder() / "fingerprints" / hash_text(origin.digest());
  std::string note;
  std::getline(std::ifstream(file), note);
  std::uint64_t result = std::strtoull(note.c_str(), nullptr, 16);
  if (note == note_of(result)) {
    mark_as_used(file);
    return result;
  }
  result = hash_content(progress);
  try {
    write_file(file, note_of(result));
    prune_cache(file.parent_path(), "", kMostNoteBytes);
  } catch (const std::runtime_error&) {
    return result;  // Without a cache, the next start is merely slower.
  }
  return result;
}

std::uint64_t StoredBank::hash_content(const Progress& progress) const {
  require_time(static_cast<double>(shape_.positions.size()) * shape_.seconds_per_response,
               "computing all of " + shape_.name, "give it fewer positions, or lower max_order");
  std::vector<std::uint64_t> hashes(shape_.positions.size());
  const auto hash_one = [&](std::size_t position) {
    Hasher hasher;
    hash_place(hasher, in_micrometres(shape_.positions[position]));
    hashes[position] = hasher.samples(response(position).samples()).digest();
  };
  parallel_for(hashes.size(), hash_one, progress, "Reading the bank");
  std::ranges::sort(hashes);
  return Hasher()
      .number(shape_.sample_rate)
      .integer(shape_.channels)
      .bytes(std::as_bytes(std::span(hashes)))
      .digest();
}

void StoredBank::hash_place(Hasher& hasher, Vec3 place) {
  hasher.number(place.x).number(place.y).number(place.z);
}

void StoredBank::hash_file_status(Hasher& hasher, const std::filesystem::path& file) {
  struct stat status{};
  stat(file.c_str(), &status);
  hasher.text(std::filesystem::absolute(file).string()).integer(status.st_ino);
  // The time of the last change of any kind also catches a copy that kept its old date.
  for (const std::int64_t fact : {std::int64_t{status.st_size}, std::int64_t{status.st_ctim.tv_sec},
                                  std::int64_t{status.st_ctim.tv_nsec}}) {
    hasher.integer(static_cast<std::uint64_t>(fact));
  }
}

}  // namespace roomwire
