#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "dsp/signal.hpp"
#include "files/atomic_file.hpp"
#include "realtime/parallel.hpp"

struct sf_private_tag;

namespace roomwire {

// Sound files, through libsndfile. None of this is for the audio thread.

using SoundHandle = std::unique_ptr<sf_private_tag, int (*)(sf_private_tag*)>;

/// Reads WAV, RF64, FLAC, AIFF and more: one file, or several side by side (see recording.hpp).
/// Throws InputError for a file that is missing, is not sound, is empty or cut short, or holds a
/// sample that is not finite.
class SoundReader {
 public:
  explicit SoundReader(const std::filesystem::path& recording);

  std::size_t channels() const { return channels_; }
  std::size_t frames() const { return frames_; }
  double sample_rate() const { return sample_rate_; }
  /// Fills `block`, which has channels() channels, with silence past the file's end. Returns the
  /// frames that came from the file.
  std::size_t read(View block);
  /// Logs which file gives which channels, and whatever had to be assumed.
  void log_reading() const;

 private:
  struct Part {
    std::filesystem::path file;
    SoundHandle handle;
    std::size_t channels = 0;
    std::size_t frames = 0;
    double sample_rate = 0;
    /// It holds more than its header says, and its end had to be guessed.
    bool unfinished = false;
  };

  static Part open(const std::filesystem::path& file);
  void read(const Part& part, View block);

  std::vector<Part> parts_;
  std::size_t channels_ = 0;
  std::size_t frames_ = 0;
  double sample_rate_ = 0;
  std::size_t position_ = 0;
  std::vector<float> interleaved_;
};

/// Writes the format that the name's ending says, and else float WAV, which becomes RF64 past
/// 4 GiB. Throws as require_sound_format() does. A failed write throws std::runtime_error.
class SoundWriter {
 public:
  enum class Mode {
    /// The file appears on finish(), and never without it.
    kAtomic,
    /// The file grows under its own name, and is readable after every write(): for recordings
    /// that must outlive a crash or a full disk.
    kGrowing,
  };

  SoundWriter(const std::filesystem::path& file, std::size_t channels, double sample_rate,
              Mode mode = Mode::kAtomic);

  void write(ConstView block);
  /// Six channels are L, R, C, LFE, Ls and Rs. Without this, more than two carry no labels.
  void label_as_five_point_one() { labelled_ = true; }
  /// Call it once, last.
  void finish();

 private:
  void remove_labels();

  std::filesystem::path file_;
  Mode mode_;
  int format_;
  AtomicFile pending_;
  SoundHandle handle_;
  std::vector<float> interleaved_;
  bool labelled_;
  double samples_ = 0;
  float peak_ = 0;
};

/// Throws InputError if the name's ending says a format that is not written, or that cannot hold
/// so many channels.
void require_sound_format(const std::filesystem::path& file, std::size_t channels = 1);

struct Sound {
  Signal signal;
  double sample_rate = 0;
};

/// Also throws InputError if the sound will not fit in memory.
Sound read_sound(const std::filesystem::path& file);
/// Reads the file through, so that long work on it does not fail midway. Throws InputError as
/// SoundReader does, and if it is silent.
void require_sound(const std::filesystem::path& file, const Progress& progress = {});
void write_sound(const std::filesystem::path& file, ConstView signal, double sample_rate);

}  // namespace roomwire
