#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "files/sound_file.hpp"
#include "room/geometry.hpp"

namespace roomwire {

// What a take holds beside its sources and their tracks, so that it replays as it was heard. For
// "concert.wav" these are "concert.ambience.wav", "concert.microphones.csv", and
// "concert.responses.csv", which says from when each "concert.responses-N.wav" was used.
// "concert.withheld.wav" is the share of the sources that was not rendered (see PlayedBlock).

/// Its methods throw std::runtime_error.
class TakeFieldWriter {
 public:
  struct Field {
    double sample_rate = 48000;
    /// 0 if there is no ambience.
    std::size_t ambience_channels = 0;
    /// How much earlier than the sources the ambience is given.
    std::size_t lead_in = 0;
    std::vector<Vec3> microphones;
  };

  TakeFieldWriter(std::filesystem::path take, Field field);

  void add_ambience(ConstView ambience);
  void add_withheld(ConstView withheld);
  /// They have no lead-in.
  void add_responses(const FilterMatrix& responses, std::int64_t frame);

 private:
  void begin();

  std::filesystem::path take_;
  Field field_;
  bool begun_ = false;
  std::optional<SoundWriter> ambience_;
  /// Begun only once there is something in it, after this many frames.
  std::optional<SoundWriter> withheld_;
  std::size_t frames_rendered_ = 0;
  std::string table_ = "t,number\n";
  std::size_t responses_ = 0;
};

/// Each part is empty if the take lacks it.
struct TakeField {
  struct Responses {
    double seconds = 0;
    std::filesystem::path file;
  };

  std::filesystem::path ambience;
  std::filesystem::path withheld;
  std::vector<Vec3> microphones;
  /// In order of time.
  std::vector<Responses> responses;
};

bool has_take_field(const std::filesystem::path& take);

/// These throw InputError.
TakeField read_take_field(const std::filesystem::path& take);
FilterMatrix read_take_responses(const std::filesystem::path& file, std::size_t sources);

}  // namespace roomwire
