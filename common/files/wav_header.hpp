#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace roomwire {

// What libsndfile gets wrong about the headers of WAV files and their kin.

/// Where a file's samples really are, in bytes.
struct SampleBytes {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  /// The header's size is right but for its lost upper bits. Otherwise the recorder never
  /// finished the header, and all that follows it is taken for samples.
  bool wrapped = false;
};

/// Nothing, unless the file holds more samples than its header says: sizes of 32 bits wrap at
/// 4 GiB, and a recorder that crashed has left an old one.
std::optional<SampleBytes> find_undeclared_samples(const std::filesystem::path& file);

/// Whether a WAV, RF64, W64, AIFF, CAF or AU file holds fewer samples than its header says.
/// libsndfile would read what there is, and say so only in a log that a long header fills.
bool ends_before_its_samples(const std::filesystem::path& file);

/// Marks the channels of a WAV file as belonging to no loudspeakers. libsndfile labels 4, 6 and 8
/// channels as quad, 5.1 and 7.1, so that a DAW would take the fourth microphone for LFE.
void clear_channel_mask(const std::filesystem::path& file);

}  // namespace roomwire
